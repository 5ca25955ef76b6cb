-- Request 1 of 1, with 52 parameters
SET NOCOUNT ON;
SET XACT_ABORT ON;
DECLARE @part int;
DECLARE @locked TABLE (part int, n int);
DECLARE @held TABLE (n int);
DECLARE @found_n TABLE (part int, n int, k1 bigint);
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
  INNER LOOP JOIN [sales].[orders] AS t WITH (UPDLOCK, ROWLOCK) ON t.[id] = v.c1 AND t.[version] = v.c2
  WHERE v.n <= @p1;
  IF @@ROWCOUNT <> @p1
  BEGIN
    SELECT * FROM @locked WHERE part = 1;
    THROW 51000, 'uow: rows not found in statement 1', 1;
  END;

  SET @part = 2;
  DELETE t
  FROM [sales].[order_tags] AS t
  WHERE EXISTS (SELECT 1 FROM (VALUES
    (1, @p19),
    (2, @p20),
    (3, @p21),
    (4, @p22),
    (5, @p23),
    (6, @p24),
    (7, @p25),
    (8, @p26)
  ) AS v (n, c1) WHERE t.[order_id] = v.c1);

  SET @part = 3;
  INSERT INTO @held (n) SELECT COUNT(*)
  FROM [sales].[lines] AS t WITH (UPDLOCK, ROWLOCK)
  WHERE EXISTS (SELECT 1 FROM (VALUES
    (1, @p28),
    (2, @p29),
    (3, @p30),
    (4, @p31),
    (5, @p32),
    (6, @p33),
    (7, @p34),
    (8, @p35)
  ) AS v (n, c1) WHERE t.[order_id] = v.c1);
  WITH uow_1 AS (
    SELECT t.[id]
    FROM [sales].[lines] AS t
    WHERE EXISTS (SELECT 1 FROM (VALUES
    (1, @p28),
    (2, @p29),
    (3, @p30),
    (4, @p31),
    (5, @p32),
    (6, @p33),
    (7, @p34),
    (8, @p35)
  ) AS v (n, c1) WHERE t.[order_id] = v.c1)
  )
  DELETE t
  FROM [sales].[notes] AS t
  WHERE EXISTS (SELECT 1 FROM uow_1 AS p WHERE t.[line_id] = p.[id]);
  DELETE t
  FROM [sales].[lines] AS t
  WHERE EXISTS (SELECT 1 FROM (VALUES
    (1, @p28),
    (2, @p29),
    (3, @p30),
    (4, @p31),
    (5, @p32),
    (6, @p33),
    (7, @p34),
    (8, @p35)
  ) AS v (n, c1) WHERE t.[order_id] = v.c1);

  SET @part = 4;
  DELETE FROM [sales].[orders]
  OUTPUT 4, 0, deleted.[id] INTO @found_n (part, n, k1)
  FROM (VALUES
    (1, @p37, @p38),
    (2, @p39, @p40),
    (3, @p41, @p42),
    (4, @p43, @p44),
    (5, @p45, @p46),
    (6, @p47, @p48),
    (7, @p49, @p50),
    (8, @p51, @p52)
  ) AS v (n, c1, c2)
  WHERE v.n <= @p36 AND [sales].[orders].[id] = v.c1 AND [sales].[orders].[version] = v.c2;
  IF @@ROWCOUNT <> @p36
  BEGIN
    SELECT * FROM @found_n WHERE part = 4;
    THROW 51000, 'uow: rows not found in statement 4', 1;
  END;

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
-- @p2 int64 1
-- @p3 int64 5
-- @p4 int64 2
-- @p5 int64 7
-- @p6 int64 2
-- @p7 int64 7
-- @p8 int64 2
-- @p9 int64 7
-- @p10 int64 2
-- @p11 int64 7
-- @p12 int64 2
-- @p13 int64 7
-- @p14 int64 2
-- @p15 int64 7
-- @p16 int64 2
-- @p17 int64 7
-- @p18 int64 2
-- @p19 int64 1
-- @p20 int64 2
-- @p21 int64 2
-- @p22 int64 2
-- @p23 int64 2
-- @p24 int64 2
-- @p25 int64 2
-- @p26 int64 2
-- @p27 int64 2
-- @p28 int64 1
-- @p29 int64 2
-- @p30 int64 2
-- @p31 int64 2
-- @p32 int64 2
-- @p33 int64 2
-- @p34 int64 2
-- @p35 int64 2
-- @p36 int64 2
-- @p37 int64 1
-- @p38 int64 5
-- @p39 int64 2
-- @p40 int64 7
-- @p41 int64 2
-- @p42 int64 7
-- @p43 int64 2
-- @p44 int64 7
-- @p45 int64 2
-- @p46 int64 7
-- @p47 int64 2
-- @p48 int64 7
-- @p49 int64 2
-- @p50 int64 7
-- @p51 int64 2
-- @p52 int64 7
