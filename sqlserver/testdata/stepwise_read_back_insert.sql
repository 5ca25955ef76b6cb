-- Request 1 of 3, with 1 parameters
DECLARE @made TABLE (k nvarchar(4000));
INSERT INTO [documents] ([title])
OUTPUT inserted.[id] INTO @made (k)
VALUES (@p1);
SELECT k FROM @made
-- @p1 mssql.NVarCharMax "Guide"

-- Request 2 of 3, with 6 parameters
INSERT INTO [pages] ([document_id], [number], [image])
VALUES (@p1, @p2, @p3),
       (@p4, @p5, @p6)
-- @p1 plan.Unknown (new)
-- @p2 int64 1
-- @p3 []uint8 [1]
-- @p4 plan.Unknown (new)
-- @p5 int64 2
-- @p6 []uint8 NULL

-- Request 3 of 3, with 1 parameters
SELECT [id], [slug], [created], [revision]
FROM [documents]
WHERE [id] = @p1
-- @p1 plan.Unknown (new)
