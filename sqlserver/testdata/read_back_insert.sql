-- Request 1 of 1, with 27 parameters
SET NOCOUNT ON;
SET XACT_ABORT ON;
DECLARE @part int;
DECLARE @keys TABLE (slot int PRIMARY KEY, number bigint NULL, string nvarchar(4000) NULL, bytes varbinary(8000) NULL, moment datetimeoffset NULL);
BEGIN TRY
  BEGIN TRANSACTION;

  SET @part = 1;
  INSERT INTO [documents] ([title])
  OUTPUT 1, inserted.[id] INTO @keys (slot, string)
  VALUES (@p1);
  IF NOT EXISTS (SELECT 1 FROM @keys WHERE slot = 1 AND string IS NOT NULL) THROW 51000, 'uow: wrong number of keys from statement 1', 1;

  SET @part = 2;
  INSERT INTO [pages] ([document_id], [number], [image])
  SELECT (SELECT string FROM @keys WHERE slot = v.k1), v.c2, v.c3
  FROM (VALUES
    (1, @p3, @p4, @p5),
    (2, @p6, @p7, @p8),
    (3, @p9, @p10, @p11),
    (4, @p12, @p13, @p14),
    (5, @p15, @p16, @p17),
    (6, @p18, @p19, @p20),
    (7, @p21, @p22, @p23),
    (8, @p24, @p25, @p26)
  ) AS v (n, k1, c2, c3)
  WHERE v.n <= @p2
  ORDER BY v.n;

  SET @part = 3;
  SELECT 3, 1, t.[slug], t.[created], t.[revision]
  FROM [documents] AS t WHERE t.[id] = (SELECT string FROM @keys WHERE slot = @p27) COLLATE DATABASE_DEFAULT;
  IF @@ROWCOUNT <> 1 THROW 51000, 'uow: rows not found in statement 3', 1;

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
-- @p1 mssql.NVarCharMax "Guide"
-- @p2 int64 2
-- @p3 int64 1
-- @p4 int64 1
-- @p5 []uint8 [1]
-- @p6 int64 1
-- @p7 int64 2
-- @p8 []uint8 NULL
-- @p9 int64 1
-- @p10 int64 2
-- @p11 []uint8 NULL
-- @p12 int64 1
-- @p13 int64 2
-- @p14 []uint8 NULL
-- @p15 int64 1
-- @p16 int64 2
-- @p17 []uint8 NULL
-- @p18 int64 1
-- @p19 int64 2
-- @p20 []uint8 NULL
-- @p21 int64 1
-- @p22 int64 2
-- @p23 []uint8 NULL
-- @p24 int64 1
-- @p25 int64 2
-- @p26 []uint8 NULL
-- @p27 int64 1
