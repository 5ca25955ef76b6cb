-- Request 1 of 1, with 27 parameters
SET NOCOUNT ON;
SET XACT_ABORT ON;
DECLARE @part int;
DECLARE @keys TABLE (slot int PRIMARY KEY, number bigint NULL, string nvarchar(4000) NULL, bytes varbinary(8000) NULL, moment datetimeoffset NULL);
BEGIN TRY
  BEGIN TRANSACTION;

  SET @part = 1;
  UPDATE [sales].[orders]
  SET [version] = @p3
  WHERE [id] = @p1 AND [version] = @p2;
  IF @@ROWCOUNT <> 1 THROW 51000, 'uow: rows not found in statement 1', 1;

  SET @part = 2;
  DELETE FROM [sales].[order_tags]
  FROM (VALUES
    (1, @p5, @p6),
    (2, @p7, @p8),
    (3, @p9, @p10),
    (4, @p11, @p12),
    (5, @p13, @p14),
    (6, @p15, @p16),
    (7, @p17, @p18),
    (8, @p19, @p20)
  ) AS v (n, c1, c2)
  WHERE v.n <= @p4 AND [sales].[order_tags].[order_id] = v.c1 AND [sales].[order_tags].[tag_id] = v.c2;

  SET @part = 3;
  INSERT INTO [tags] ([name])
  OUTPUT 1, inserted.[id] INTO @keys (slot, number)
  VALUES (@p21);
  IF NOT EXISTS (SELECT 1 FROM @keys WHERE slot = 1 AND (number <> 0 OR SCOPE_IDENTITY() = 0)) THROW 51000, 'uow: wrong number of keys from statement 3', 1;

  SET @part = 4;
  INSERT INTO [sales].[order_tags] ([order_id], [tag_id])
  SELECT @p24, @p25
  WHERE NOT EXISTS (SELECT 1 FROM [sales].[order_tags] AS t WHERE t.[order_id] = @p22 AND t.[tag_id] = @p23);

  SET @part = 5;
  INSERT INTO [sales].[order_tags] ([order_id], [tag_id])
  VALUES (@p26, (SELECT number FROM @keys WHERE slot = @p27));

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
-- @p1 int64 1
-- @p2 int64 5
-- @p3 int64 6
-- @p4 int64 2
-- @p5 int64 1
-- @p6 int64 2
-- @p7 int64 1
-- @p8 int64 3
-- @p9 int64 1
-- @p10 int64 3
-- @p11 int64 1
-- @p12 int64 3
-- @p13 int64 1
-- @p14 int64 3
-- @p15 int64 1
-- @p16 int64 3
-- @p17 int64 1
-- @p18 int64 3
-- @p19 int64 1
-- @p20 int64 3
-- @p21 mssql.NVarCharMax "new"
-- @p22 int64 1
-- @p23 int64 4
-- @p24 int64 1
-- @p25 int64 4
-- @p26 int64 1
-- @p27 int64 1
