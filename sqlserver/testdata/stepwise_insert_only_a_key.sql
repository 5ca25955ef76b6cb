-- Request 1 of 2, with 0 parameters
INSERT INTO [user].[it's a ]]ticket] DEFAULT VALUES;
SELECT CAST(SCOPE_IDENTITY() AS bigint)

-- Request 2 of 2, with 0 parameters
INSERT INTO [user].[it's a ]]ticket] DEFAULT VALUES;
SELECT CAST(SCOPE_IDENTITY() AS bigint)
