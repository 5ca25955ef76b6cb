# Microsoft's SQL Server and Oracle's MySQL 8, for the test suite.
#
# NOT YET RUN by this project, whose T-SQL tests have run on Babelfish and whose
# MySQL tests have run on MariaDB. Starting SQL Server accepts its licence terms.
#
#   export UOW_TEST_PASSWORD=Uow-$(openssl rand -hex 12)
#   docker compose up --wait
#   export UOW_SQLSERVER_DSN="sqlserver://sa:$UOW_TEST_PASSWORD@127.0.0.1:11433?encrypt=disable"
#   export UOW_MYSQL_DSN="root:$UOW_TEST_PASSWORD@tcp(127.0.0.1:13306)/uow"
#   go test -timeout 40m ./sqlserver ./mysql
#   docker compose down --volumes
name: unitofwork

services:
  sqlserver:
    image: mcr.microsoft.com/mssql/server:2022-latest
    platform: linux/amd64
    environment:
      ACCEPT_EULA: "Y"
      MSSQL_PID: Developer
      MSSQL_SA_PASSWORD: ${UOW_TEST_PASSWORD:?set it as the top of compose.yaml shows}
    ports:
      - "127.0.0.1:11433:1433"
    healthcheck:
      test: /opt/mssql-tools18/bin/sqlcmd -C -b -S 127.0.0.1 -U sa -P "$$MSSQL_SA_PASSWORD" -Q "SELECT 1"
      interval: 3s
      retries: 60

  mysql:
    image: mysql:8.4
    command: ["--max-connections=300", "--innodb-flush-log-at-trx-commit=0", "--skip-log-bin"]
    environment:
      MYSQL_DATABASE: uow
      MYSQL_ROOT_PASSWORD: ${UOW_TEST_PASSWORD:?set it as the top of compose.yaml shows}
    ports:
      - "127.0.0.1:13306:3306"
    healthcheck:
      # Over TCP, since the server that sets up the data directory listens only on its socket.
      test: mysql -h 127.0.0.1 -u root -p"$$MYSQL_ROOT_PASSWORD" -e "SELECT 1" uow
      interval: 3s
      retries: 60
