-- Request 1 of 1, with 59 parameters
SET NOCOUNT ON;
SET XACT_ABORT ON;
DECLARE @part int;
DECLARE @locked TABLE (part int, n int);
DECLARE @found_s TABLE (part int, n int, k1 nvarchar(4000));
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
  INNER LOOP JOIN [documents] AS t WITH (UPDLOCK, ROWLOCK) ON t.[id] = v.c1 AND t.[revision] = v.c2
  WHERE v.n <= @p1;
  IF @@ROWCOUNT <> @p1
  BEGIN
    SELECT * FROM @locked WHERE part = 1;
    THROW 51000, 'uow: rows not found in statement 1', 1;
  END;

  SET @part = 2;
  UPDATE [documents]
  SET [title] = v.c3, [created] = v.c4
  OUTPUT 2, 0, inserted.[id] INTO @found_s (part, n, k1)
  FROM (VALUES
    (1, @p19, @p20, @p21, @p22),
    (2, @p23, @p24, @p25, @p26),
    (3, @p27, @p28, @p29, @p30),
    (4, @p31, @p32, @p33, @p34),
    (5, @p35, @p36, @p37, @p38),
    (6, @p39, @p40, @p41, @p42),
    (7, @p43, @p44, @p45, @p46),
    (8, @p47, @p48, @p49, @p50)
  ) AS v (n, c1, c2, c3, c4)
  WHERE v.n <= @p18 AND [documents].[id] = v.c1 AND [documents].[revision] = v.c2;
  IF @@ROWCOUNT <> @p18
  BEGIN
    SELECT * FROM @found_s WHERE part = 2;
    THROW 51000, 'uow: rows not found in statement 2', 1;
  END;

  SET @part = 3;
  SELECT 3, v.n, t.[slug], t.[revision]
  FROM (VALUES
    (1, @p52),
    (2, @p53),
    (3, @p54),
    (4, @p55),
    (5, @p56),
    (6, @p57),
    (7, @p58),
    (8, @p59)
  ) AS v (n, c1)
  JOIN [documents] AS t ON t.[id] = v.c1
  WHERE v.n <= @p51;
  IF @@ROWCOUNT <> @p51 THROW 51000, 'uow: rows not found in statement 3', 1;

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
-- @p2 mssql.NVarCharMax "00000000-0000-0000-0000-000000000001"
-- @p3 []uint8 [0 0 0 0 0 0 0 1]
-- @p4 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
-- @p5 []uint8 [0 0 0 0 0 0 0 2]
-- @p6 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
-- @p7 []uint8 [0 0 0 0 0 0 0 2]
-- @p8 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
-- @p9 []uint8 [0 0 0 0 0 0 0 2]
-- @p10 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
-- @p11 []uint8 [0 0 0 0 0 0 0 2]
-- @p12 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
-- @p13 []uint8 [0 0 0 0 0 0 0 2]
-- @p14 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
-- @p15 []uint8 [0 0 0 0 0 0 0 2]
-- @p16 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
-- @p17 []uint8 [0 0 0 0 0 0 0 2]
-- @p18 int64 2
-- @p19 mssql.NVarCharMax "00000000-0000-0000-0000-000000000001"
-- @p20 []uint8 [0 0 0 0 0 0 0 1]
-- @p21 mssql.NVarCharMax "Renamed"
-- @p22 mssql.DateTime1 2024-03-01 09:00:00 +0000 UTC
-- @p23 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
-- @p24 []uint8 [0 0 0 0 0 0 0 2]
-- @p25 mssql.NVarCharMax "Renamed"
-- @p26 mssql.DateTime1 2024-03-01 09:00:00 +0000 UTC
-- @p27 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
-- @p28 []uint8 [0 0 0 0 0 0 0 2]
-- @p29 mssql.NVarCharMax "Renamed"
-- @p30 mssql.DateTime1 2024-03-01 09:00:00 +0000 UTC
-- @p31 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
-- @p32 []uint8 [0 0 0 0 0 0 0 2]
-- @p33 mssql.NVarCharMax "Renamed"
-- @p34 mssql.DateTime1 2024-03-01 09:00:00 +0000 UTC
-- @p35 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
-- @p36 []uint8 [0 0 0 0 0 0 0 2]
-- @p37 mssql.NVarCharMax "Renamed"
-- @p38 mssql.DateTime1 2024-03-01 09:00:00 +0000 UTC
-- @p39 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
-- @p40 []uint8 [0 0 0 0 0 0 0 2]
-- @p41 mssql.NVarCharMax "Renamed"
-- @p42 mssql.DateTime1 2024-03-01 09:00:00 +0000 UTC
-- @p43 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
-- @p44 []uint8 [0 0 0 0 0 0 0 2]
-- @p45 mssql.NVarCharMax "Renamed"
-- @p46 mssql.DateTime1 2024-03-01 09:00:00 +0000 UTC
-- @p47 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
-- @p48 []uint8 [0 0 0 0 0 0 0 2]
-- @p49 mssql.NVarCharMax "Renamed"
-- @p50 mssql.DateTime1 2024-03-01 09:00:00 +0000 UTC
-- @p51 int64 2
-- @p52 mssql.NVarCharMax "00000000-0000-0000-0000-000000000001"
-- @p53 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
-- @p54 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
-- @p55 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
-- @p56 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
-- @p57 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
-- @p58 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
-- @p59 mssql.NVarCharMax "00000000-0000-0000-0000-000000000002"
