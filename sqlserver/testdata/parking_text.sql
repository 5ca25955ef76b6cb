-- Request 1 of 1, with 26 parameters
SET NOCOUNT ON;
SET XACT_ABORT ON;
DECLARE @part int;
DECLARE @locked TABLE (part int, n int);
BEGIN TRY
  BEGIN TRANSACTION;

  SET @part = 1;
  INSERT INTO @locked (part, n)
  SELECT 1, v.n
  FROM (VALUES
    (1, @p2, @p3),
    (2, @p4, @p5),
    (3, @p6, @p7),
    (4, @p8, @p9),
    (5, @p10, @p11),
    (6, @p12, @p13),
    (7, @p14, @p15),
    (8, @p16, @p17)
  ) AS v (n, c1, c2)
  INNER LOOP JOIN [seats] AS t WITH (UPDLOCK, ROWLOCK) ON t.[hall] = v.c1 AND t.[code] = v.c2
  WHERE v.n <= @p1;
  IF @@ROWCOUNT <> @p1
  BEGIN
    SELECT * FROM @locked WHERE part = 1;
    THROW 51000, 'uow: rows not found in statement 1', 1;
  END;

  SET @part = 2;
  UPDATE [seats]
  SET [holder] = @p20
  WHERE [hall] = @p18 AND [code] = @p19;

  SET @part = 3;
  UPDATE [seats]
  SET [holder] = @p23
  WHERE [hall] = @p21 AND [code] = @p22;
  IF @@ROWCOUNT <> 1 THROW 51000, 'uow: rows not found in statement 3', 1;

  SET @part = 4;
  UPDATE [seats]
  SET [holder] = @p26
  WHERE [hall] = @p24 AND [code] = @p25;
  IF @@ROWCOUNT <> 1 THROW 51000, 'uow: rows not found in statement 4', 1;

  COMMIT TRANSACTION;
END TRY
BEGIN CATCH
  IF XACT_STATE() <> 0 ROLLBACK TRANSACTION;
  SELECT -1, @part, ERROR_NUMBER(), ERROR_SEVERITY(), ERROR_STATE(), ERROR_LINE(), ERROR_MESSAGE(), ERROR_PROCEDURE();
  SET NOCOUNT OFF; SET XACT_ABORT OFF;
  THROW;
END CATCH;
SET NOCOUNT OFF; SET XACT_ABORT OFF;
-- @p1 int64 2
-- @p2 mssql.VarCharMax "A"
-- @p3 int64 1
-- @p4 mssql.VarCharMax "A"
-- @p5 int64 2
-- @p6 mssql.VarCharMax "A"
-- @p7 int64 2
-- @p8 mssql.VarCharMax "A"
-- @p9 int64 2
-- @p10 mssql.VarCharMax "A"
-- @p11 int64 2
-- @p12 mssql.VarCharMax "A"
-- @p13 int64 2
-- @p14 mssql.VarCharMax "A"
-- @p15 int64 2
-- @p16 mssql.VarCharMax "A"
-- @p17 int64 2
-- @p18 mssql.VarCharMax "A"
-- @p19 int64 2
-- @p20 mssql.NVarCharMax "~~~"
-- @p21 mssql.VarCharMax "A"
-- @p22 int64 1
-- @p23 mssql.NVarCharMax "Bob"
-- @p24 mssql.VarCharMax "A"
-- @p25 int64 2
-- @p26 mssql.NVarCharMax "Ada"
