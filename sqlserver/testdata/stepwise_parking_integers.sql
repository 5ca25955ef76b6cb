-- Request 1 of 5, with 4 parameters
SELECT 1
FROM [seats] WITH (UPDLOCK, ROWLOCK)
WHERE ([hall] = @p1 AND [code] = @p2 OR [hall] = @p3 AND [code] = @p4)
ORDER BY [hall], [code]
-- @p1 mssql.VarCharMax "A"
-- @p2 int64 1
-- @p3 mssql.VarCharMax "A"
-- @p4 int64 2

-- Request 2 of 5, with 0 parameters
SELECT MAX([position]) FROM [seats]

-- Request 3 of 5, with 3 parameters
UPDATE [seats]
SET [position] = @p1
WHERE [hall] = @p2 AND [code] = @p3
-- @p1 int64 1
-- @p2 mssql.VarCharMax "A"
-- @p3 int64 2

-- Request 4 of 5, with 3 parameters
UPDATE [seats]
SET [position] = @p1
WHERE [hall] = @p2 AND [code] = @p3;
SELECT @@ROWCOUNT
-- @p1 int64 2
-- @p2 mssql.VarCharMax "A"
-- @p3 int64 1

-- Request 5 of 5, with 3 parameters
UPDATE [seats]
SET [position] = @p1
WHERE [hall] = @p2 AND [code] = @p3;
SELECT @@ROWCOUNT
-- @p1 int64 1
-- @p2 mssql.VarCharMax "A"
-- @p3 int64 2
