-- Request 1 of 1, with 47 parameters
SET NOCOUNT ON;
SET XACT_ABORT ON;
DECLARE @part int;
DECLARE @keys TABLE (slot int PRIMARY KEY, number bigint NULL, string nvarchar(4000) NULL, bytes varbinary(8000) NULL, moment datetimeoffset NULL);
DECLARE @made TABLE (part int, k bigint);
BEGIN TRY
  BEGIN TRANSACTION;

  SET @part = 1;
  INSERT INTO [sales].[orders] ([number], [version])
  OUTPUT 1, inserted.[id] INTO @keys (slot, number)
  VALUES (@p1, @p2);
  IF NOT EXISTS (SELECT 1 FROM @keys WHERE slot = 1 AND (number <> 0 OR SCOPE_IDENTITY() = 0)) THROW 51000, 'uow: wrong number of keys from statement 1', 1;

  SET @part = 2;
  INSERT INTO [sales].[lines] ([order_id], [sku], [quantity])
  OUTPUT 2, inserted.[id] INTO @made (part, k)
  SELECT (SELECT number FROM @keys WHERE slot = v.k1), v.c2, v.c3
  FROM (VALUES
    (1, @p4, @p5, @p6),
    (2, @p7, @p8, @p9),
    (3, @p10, @p11, @p12),
    (4, @p13, @p14, @p15),
    (5, @p16, @p17, @p18),
    (6, @p19, @p20, @p21),
    (7, @p22, @p23, @p24),
    (8, @p25, @p26, @p27)
  ) AS v (n, k1, c2, c3)
  WHERE v.n <= @p3
  ORDER BY v.n;
  IF (SELECT COUNT(DISTINCT k) FROM @made WHERE part = 2) <> @p3 THROW 51000, 'uow: wrong number of keys from statement 2', 1;
  IF ISNULL(IDENT_INCR(@p28), 0) <= 0 THROW 51000, 'uow: identity does not ascend in statement 2', 1;
  INSERT INTO @keys (slot, number)
  SELECT 1 + ROW_NUMBER() OVER (ORDER BY k), k FROM @made WHERE part = 2;

  SET @part = 3;
  INSERT INTO [sales].[notes] ([line_id], [body])
  OUTPUT 3, inserted.[id] INTO @made (part, k)
  SELECT (SELECT number FROM @keys WHERE slot = v.k1), CASE SUBSTRING(@p29, v.n, 1) WHEN '1' THEN v.c2 END
  FROM (VALUES
    (1, @p31, @p32),
    (2, @p33, @p34),
    (3, @p35, @p36),
    (4, @p37, @p38),
    (5, @p39, @p40),
    (6, @p41, @p42),
    (7, @p43, @p44),
    (8, @p45, @p46)
  ) AS v (n, k1, c2)
  WHERE v.n <= @p30
  ORDER BY v.n;
  IF (SELECT COUNT(DISTINCT k) FROM @made WHERE part = 3) <> @p30 THROW 51000, 'uow: wrong number of keys from statement 3', 1;
  IF ISNULL(IDENT_INCR(@p47), 0) <= 0 THROW 51000, 'uow: identity does not ascend in statement 3', 1;
  INSERT INTO @keys (slot, number)
  SELECT 9 + ROW_NUMBER() OVER (ORDER BY k), k FROM @made WHERE part = 3;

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
-- @p1 mssql.VarCharMax "A-1"
-- @p2 int64 1
-- @p3 int64 2
-- @p4 int64 1
-- @p5 mssql.NVarCharMax "sku 0"
-- @p6 int64 1
-- @p7 int64 1
-- @p8 mssql.NVarCharMax "sku 1"
-- @p9 int64 1
-- @p10 int64 1
-- @p11 mssql.NVarCharMax "sku 1"
-- @p12 int64 1
-- @p13 int64 1
-- @p14 mssql.NVarCharMax "sku 1"
-- @p15 int64 1
-- @p16 int64 1
-- @p17 mssql.NVarCharMax "sku 1"
-- @p18 int64 1
-- @p19 int64 1
-- @p20 mssql.NVarCharMax "sku 1"
-- @p21 int64 1
-- @p22 int64 1
-- @p23 mssql.NVarCharMax "sku 1"
-- @p24 int64 1
-- @p25 int64 1
-- @p26 mssql.NVarCharMax "sku 1"
-- @p27 int64 1
-- @p28 mssql.NVarCharMax "[sales].[lines]"
-- @p29 mssql.NVarCharMax "1101"
-- @p30 int64 4
-- @p31 int64 2
-- @p32 mssql.NVarCharMax "note 0.0"
-- @p33 int64 2
-- @p34 mssql.NVarCharMax "note 0.1"
-- @p35 int64 3
-- @p36 mssql.NVarCharMax ""
-- @p37 int64 3
-- @p38 mssql.NVarCharMax "note 1.1"
-- @p39 int64 3
-- @p40 mssql.NVarCharMax "note 1.1"
-- @p41 int64 3
-- @p42 mssql.NVarCharMax "note 1.1"
-- @p43 int64 3
-- @p44 mssql.NVarCharMax "note 1.1"
-- @p45 int64 3
-- @p46 mssql.NVarCharMax "note 1.1"
-- @p47 mssql.NVarCharMax "[sales].[notes]"
