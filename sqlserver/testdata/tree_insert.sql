-- Request 1 of 1, with 22 parameters
SET NOCOUNT ON;
SET XACT_ABORT ON;
DECLARE @part int;
DECLARE @keys TABLE (slot int PRIMARY KEY, number bigint NULL, string nvarchar(4000) NULL, bytes varbinary(8000) NULL, moment datetimeoffset NULL);
DECLARE @made TABLE (part int, k bigint);
BEGIN TRY
  BEGIN TRANSACTION;

  SET @part = 1;
  INSERT INTO [folders] ([parent_id], [name])
  OUTPUT 1, inserted.[id] INTO @keys (slot, number)
  VALUES (@p1, @p2);
  IF NOT EXISTS (SELECT 1 FROM @keys WHERE slot = 1 AND (number <> 0 OR SCOPE_IDENTITY() = 0)) THROW 51000, 'uow: wrong number of keys from statement 1', 1;

  SET @part = 2;
  INSERT INTO [folders] ([parent_id], [name])
  OUTPUT 2, inserted.[id] INTO @made (part, k)
  SELECT (SELECT number FROM @keys WHERE slot = v.k1), v.c2
  FROM (VALUES
    (1, @p4, @p5),
    (2, @p6, @p7),
    (3, @p8, @p9),
    (4, @p10, @p11),
    (5, @p12, @p13),
    (6, @p14, @p15),
    (7, @p16, @p17),
    (8, @p18, @p19)
  ) AS v (n, k1, c2)
  WHERE v.n <= @p3
  ORDER BY v.n;
  IF (SELECT COUNT(DISTINCT k) FROM @made WHERE part = 2) <> @p3 THROW 51000, 'uow: wrong number of keys from statement 2', 1;
  IF ISNULL(IDENT_INCR(@p20), 0) <= 0 THROW 51000, 'uow: identity does not ascend in statement 2', 1;
  INSERT INTO @keys (slot, number)
  SELECT 1 + ROW_NUMBER() OVER (ORDER BY k), k FROM @made WHERE part = 2;

  SET @part = 3;
  INSERT INTO [folders] ([parent_id], [name])
  OUTPUT 10, inserted.[id] INTO @keys (slot, number)
  VALUES ((SELECT number FROM @keys WHERE slot = @p21), @p22);
  IF NOT EXISTS (SELECT 1 FROM @keys WHERE slot = 10 AND (number <> 0 OR SCOPE_IDENTITY() = 0)) THROW 51000, 'uow: wrong number of keys from statement 3', 1;

  SELECT 0, slot, number, string, bytes, moment FROM @keys;
  COMMIT TRANSACTION;
END TRY
BEGIN CATCH
  IF XACT_STATE() <> 0 ROLLBACK TRANSACTION;
  SELECT -1, @part, ERROR_NUMBER(), ERROR_SEVERITY(), ERROR_STATE(), ERROR_LINE(), ERROR_MESSAGE(), ERROR_PROCEDURE();
  SET NOCOUNT OFF; SET XACT_ABORT OFF;
  THROW;
END CATCH;
SET NOCOUNT OFF; SET XACT_ABORT OFF;
-- @p1 sql.NullInt64 NULL
-- @p2 mssql.NVarCharMax "root"
-- @p3 int64 2
-- @p4 int64 1
-- @p5 mssql.NVarCharMax "a"
-- @p6 int64 1
-- @p7 mssql.NVarCharMax "b"
-- @p8 int64 1
-- @p9 mssql.NVarCharMax "b"
-- @p10 int64 1
-- @p11 mssql.NVarCharMax "b"
-- @p12 int64 1
-- @p13 mssql.NVarCharMax "b"
-- @p14 int64 1
-- @p15 mssql.NVarCharMax "b"
-- @p16 int64 1
-- @p17 mssql.NVarCharMax "b"
-- @p18 int64 1
-- @p19 mssql.NVarCharMax "b"
-- @p20 mssql.NVarCharMax "[folders]"
-- @p21 int64 2
-- @p22 mssql.NVarCharMax "a/1"
