-- Request 1 of 2, with 2097 parameters
SET NOCOUNT ON;
SET XACT_ABORT OFF;
DECLARE @part int;
DECLARE @keys TABLE (slot int PRIMARY KEY, number bigint NULL, string nvarchar(4000) NULL, bytes varbinary(8000) NULL, moment datetimeoffset NULL);
DECLARE @made TABLE (part int, k bigint);
BEGIN TRY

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
    (3, @p10, @p11, @p12)
  ) AS v (n, k1, c2, c3)
  WHERE v.n <= @p3
  ORDER BY v.n;
  IF (SELECT COUNT(DISTINCT k) FROM @made WHERE part = 2) <> @p3 THROW 51000, 'uow: wrong number of keys from statement 2', 1;
  IF ISNULL(IDENT_INCR(@p13), 0) <= 0 THROW 51000, 'uow: identity does not ascend in statement 2', 1;
  INSERT INTO @keys (slot, number)
  SELECT 1 + ROW_NUMBER() OVER (ORDER BY k), k FROM @made WHERE part = 2;

  SET @part = 3;
  INSERT INTO [sales].[notes] ([line_id], [body])
  OUTPUT 3, inserted.[id] INTO @made (part, k)
  SELECT (SELECT number FROM @keys WHERE slot = v.k1), v.c2
  FROM (VALUES
    (1, @p15, @p16),
    (2, @p17, @p18),
    -- rows left out of this file
    (999, @p2011, @p2012),
    (1000, @p2013, @p2014)
  ) AS v (n, k1, c2)
  WHERE v.n <= @p14
  ORDER BY v.n;
  IF (SELECT COUNT(DISTINCT k) FROM @made WHERE part = 3) <> @p14 THROW 51000, 'uow: wrong number of keys from statement 3', 1;
  IF ISNULL(IDENT_INCR(@p2015), 0) <= 0 THROW 51000, 'uow: identity does not ascend in statement 3', 1;
  INSERT INTO @keys (slot, number)
  SELECT 4 + ROW_NUMBER() OVER (ORDER BY k), k FROM @made WHERE part = 3;

  SET @part = 4;
  INSERT INTO [sales].[notes] ([line_id], [body])
  OUTPUT 4, inserted.[id] INTO @made (part, k)
  SELECT (SELECT number FROM @keys WHERE slot = v.k1), v.c2
  FROM (VALUES
    (1, @p2017, @p2018),
    (2, @p2019, @p2020),
    -- rows left out of this file
    (39, @p2093, @p2094),
    (40, @p2095, @p2096)
  ) AS v (n, k1, c2)
  WHERE v.n <= @p2016
  ORDER BY v.n;
  IF (SELECT COUNT(DISTINCT k) FROM @made WHERE part = 4) <> @p2016 THROW 51000, 'uow: wrong number of keys from statement 4', 1;
  IF ISNULL(IDENT_INCR(@p2097), 0) <= 0 THROW 51000, 'uow: identity does not ascend in statement 4', 1;
  INSERT INTO @keys (slot, number)
  SELECT 1004 + ROW_NUMBER() OVER (ORDER BY k), k FROM @made WHERE part = 4;

  SELECT 0, slot, number, string, bytes, moment FROM @keys;
END TRY
BEGIN CATCH
  SELECT -1, @part, ERROR_NUMBER(), ERROR_SEVERITY(), ERROR_STATE(), ERROR_LINE(), ERROR_MESSAGE(), ERROR_PROCEDURE();
END CATCH;
SET NOCOUNT OFF; SET XACT_ABORT OFF;
-- @p1 mssql.VarCharMax "A-1"
-- @p2 int64 1
-- @p3 int64 3
-- @p4 int64 1
-- @p5 mssql.NVarCharMax "sku 0"
-- @p6 int64 1
-- @p7 int64 1
-- @p8 mssql.NVarCharMax "sku 1"

-- Request 2 of 2, with 322 parameters
SET NOCOUNT ON;
SET XACT_ABORT OFF;
DECLARE @part int;
DECLARE @keys TABLE (slot int PRIMARY KEY, number bigint NULL, string nvarchar(4000) NULL, bytes varbinary(8000) NULL, moment datetimeoffset NULL);
DECLARE @made TABLE (part int, k bigint);
BEGIN TRY

  SET @part = 1;
  INSERT INTO [sales].[notes] ([line_id], [body])
  OUTPUT 1, inserted.[id] INTO @made (part, k)
  SELECT v.c1, v.c2
  FROM (VALUES
    (1, @p2, @p3),
    (2, @p4, @p5),
    -- rows left out of this file
    (159, @p318, @p319),
    (160, @p320, @p321)
  ) AS v (n, c1, c2)
  WHERE v.n <= @p1
  ORDER BY v.n;
  IF (SELECT COUNT(DISTINCT k) FROM @made WHERE part = 1) <> @p1 THROW 51000, 'uow: wrong number of keys from statement 1', 1;
  IF ISNULL(IDENT_INCR(@p322), 0) <= 0 THROW 51000, 'uow: identity does not ascend in statement 1', 1;
  INSERT INTO @keys (slot, number)
  SELECT 0 + ROW_NUMBER() OVER (ORDER BY k), k FROM @made WHERE part = 1;

  SELECT 0, slot, number, string, bytes, moment FROM @keys;
END TRY
BEGIN CATCH
  SELECT -1, @part, ERROR_NUMBER(), ERROR_SEVERITY(), ERROR_STATE(), ERROR_LINE(), ERROR_MESSAGE(), ERROR_PROCEDURE();
END CATCH;
SET NOCOUNT OFF; SET XACT_ABORT OFF;
-- @p1 int64 160
-- @p2 int64 0
-- @p3 mssql.NVarCharMax "note 2.240"
-- @p4 int64 0
-- @p5 mssql.NVarCharMax "note 2.241"
-- @p6 int64 0
-- @p7 mssql.NVarCharMax "note 2.242"
-- @p8 int64 0
