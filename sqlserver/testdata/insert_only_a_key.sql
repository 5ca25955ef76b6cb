-- Request 1 of 1, with 2 parameters
SET NOCOUNT ON;
SET XACT_ABORT ON;
DECLARE @part int;
DECLARE @keys TABLE (slot int PRIMARY KEY, number bigint NULL, string nvarchar(4000) NULL, bytes varbinary(8000) NULL, moment datetimeoffset NULL);
BEGIN TRY
  BEGIN TRANSACTION;

  SET @part = 1;
  INSERT INTO [user].[it's a ]]ticket] DEFAULT VALUES;
  INSERT INTO @keys (slot, number) VALUES (1, SCOPE_IDENTITY());
  IF ISNULL(IDENT_INCR(@p1), 0) <= 0 THROW 51000, 'uow: identity does not ascend in statement 1', 1;

  SET @part = 2;
  INSERT INTO [user].[it's a ]]ticket] DEFAULT VALUES;
  INSERT INTO @keys (slot, number) VALUES (2, SCOPE_IDENTITY());
  IF ISNULL(IDENT_INCR(@p2), 0) <= 0 THROW 51000, 'uow: identity does not ascend in statement 2', 1;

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
-- @p1 mssql.NVarCharMax "[user].[it's a ]]ticket]"
-- @p2 mssql.NVarCharMax "[user].[it's a ]]ticket]"
