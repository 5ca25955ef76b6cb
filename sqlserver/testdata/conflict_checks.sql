-- Request 1 of 1, with 84 parameters
SET NOCOUNT ON;
SET XACT_ABORT ON;
DECLARE @part int;
DECLARE @locked TABLE (part int, n int);
DECLARE @found_n TABLE (part int, n int, k1 bigint);
DECLARE @found_s_n TABLE (part int, n int, k1 nvarchar(4000), k2 bigint);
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
  INSERT INTO @locked (part, n)
  SELECT 2, v.n
  FROM (VALUES
    (1, @p19, @p20),
    (2, @p21, @p22),
    (3, @p23, @p24),
    (4, @p25, @p26),
    (5, @p27, @p28),
    (6, @p29, @p30),
    (7, @p31, @p32),
    (8, @p33, @p34)
  ) AS v (n, c1, c2)
  INNER LOOP JOIN [seats] AS t WITH (UPDLOCK, ROWLOCK) ON t.[hall] = v.c1 AND t.[code] = v.c2
  WHERE v.n <= @p18;
  IF @@ROWCOUNT <> @p18
  BEGIN
    SELECT * FROM @locked WHERE part = 2;
    THROW 51000, 'uow: rows not found in statement 2', 1;
  END;

  SET @part = 3;
  UPDATE [sales].[orders]
  SET [number] = v.c3, [version] = v.c4
  OUTPUT 3, 0, inserted.[id] INTO @found_n (part, n, k1)
  FROM (VALUES
    (1, @p36, @p37, @p38, @p39),
    (2, @p40, @p41, @p42, @p43),
    (3, @p44, @p45, @p46, @p47),
    (4, @p48, @p49, @p50, @p51),
    (5, @p52, @p53, @p54, @p55),
    (6, @p56, @p57, @p58, @p59),
    (7, @p60, @p61, @p62, @p63),
    (8, @p64, @p65, @p66, @p67)
  ) AS v (n, c1, c2, c3, c4)
  WHERE v.n <= @p35 AND [sales].[orders].[id] = v.c1 AND [sales].[orders].[version] = v.c2;
  IF @@ROWCOUNT <> @p35
  BEGIN
    SELECT * FROM @found_n WHERE part = 3;
    THROW 51000, 'uow: rows not found in statement 3', 1;
  END;

  SET @part = 4;
  DELETE FROM [seats]
  OUTPUT 4, 0, deleted.[hall], deleted.[code] INTO @found_s_n (part, n, k1, k2)
  FROM (VALUES
    (1, @p69, @p70),
    (2, @p71, @p72),
    (3, @p73, @p74),
    (4, @p75, @p76),
    (5, @p77, @p78),
    (6, @p79, @p80),
    (7, @p81, @p82),
    (8, @p83, @p84)
  ) AS v (n, c1, c2)
  WHERE v.n <= @p68 AND [seats].[hall] = v.c1 AND [seats].[code] = v.c2;
  IF @@ROWCOUNT <> @p68
  BEGIN
    SELECT * FROM @found_s_n WHERE part = 4;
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
-- @p19 mssql.VarCharMax "A"
-- @p20 int64 1
-- @p21 mssql.VarCharMax "A"
-- @p22 int64 2
-- @p23 mssql.VarCharMax "A"
-- @p24 int64 2
-- @p25 mssql.VarCharMax "A"
-- @p26 int64 2
-- @p27 mssql.VarCharMax "A"
-- @p28 int64 2
-- @p29 mssql.VarCharMax "A"
-- @p30 int64 2
-- @p31 mssql.VarCharMax "A"
-- @p32 int64 2
-- @p33 mssql.VarCharMax "A"
-- @p34 int64 2
-- @p35 int64 2
-- @p36 int64 1
-- @p37 int64 5
-- @p38 mssql.NVarCharMax "Ü-1"
-- @p39 int64 6
-- @p40 int64 2
-- @p41 int64 7
-- @p42 mssql.VarCharMax "B-2"
-- @p43 int64 8
-- @p44 int64 2
-- @p45 int64 7
-- @p46 mssql.VarCharMax "B-2"
-- @p47 int64 8
-- @p48 int64 2
-- @p49 int64 7
-- @p50 mssql.VarCharMax "B-2"
-- @p51 int64 8
-- @p52 int64 2
-- @p53 int64 7
-- @p54 mssql.VarCharMax "B-2"
-- @p55 int64 8
-- @p56 int64 2
-- @p57 int64 7
-- @p58 mssql.VarCharMax "B-2"
-- @p59 int64 8
-- @p60 int64 2
-- @p61 int64 7
-- @p62 mssql.VarCharMax "B-2"
-- @p63 int64 8
-- @p64 int64 2
-- @p65 int64 7
-- @p66 mssql.VarCharMax "B-2"
-- @p67 int64 8
-- @p68 int64 2
-- @p69 mssql.VarCharMax "A"
-- @p70 int64 1
-- @p71 mssql.VarCharMax "A"
-- @p72 int64 2
-- @p73 mssql.VarCharMax "A"
-- @p74 int64 2
-- @p75 mssql.VarCharMax "A"
-- @p76 int64 2
-- @p77 mssql.VarCharMax "A"
-- @p78 int64 2
-- @p79 mssql.VarCharMax "A"
-- @p80 int64 2
-- @p81 mssql.VarCharMax "A"
-- @p82 int64 2
-- @p83 mssql.VarCharMax "A"
-- @p84 int64 2
