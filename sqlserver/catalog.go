package sqlserver

import (
	"context"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/internal/plan"
)

// Inspect implements plan.Inspector.
func (*engine) Inspect(ctx context.Context, link *plan.Link) (*catalog.Catalog, error) {
	return catalogQueries.Read(ctx, link)
}

const userTables = `WITH t AS (
  SELECT object_id, SCHEMA_NAME(schema_id) AS sch, name, 0 AS is_view FROM sys.tables WHERE is_ms_shipped = 0
  UNION ALL
  SELECT object_id, SCHEMA_NAME(schema_id), name, 1 FROM sys.views WHERE is_ms_shipped = 0
)
`

var catalogQueries = plan.CatalogQueries{
	Naming: `SELECT DB_NAME(), s.name, e.exact, e.exact
FROM (VALUES (1, SCHEMA_NAME()), (2, N'dbo')) AS s (n, name)
CROSS JOIN (SELECT CASE WHEN N'a' = N'A' THEN 0 ELSE 1 END AS exact) AS e
ORDER BY s.n`,

	Tables: userTables + `SELECT sch, name, is_view,
  CASE WHEN EXISTS (SELECT 1 FROM sys.triggers WHERE parent_id = t.object_id AND is_instead_of_trigger = 1 AND is_disabled = 0) THEN 1 ELSE 0 END
FROM t
UNION ALL
SELECT SCHEMA_NAME(schema_id), name, 1, 0 FROM sys.synonyms`,

	// An alias is given as the type under it. A sequence does not count as
	// ascending, since only an identity follows the order of an insert's rows.
	Columns: userTables + `SELECT t.sch, t.name, c.name,
  y.name + CASE
    WHEN y.name IN ('varchar', 'nvarchar', 'varbinary') AND c.max_length = -1 THEN '(max)'
    WHEN y.name IN ('char', 'varchar', 'binary', 'varbinary') THEN '(' + CAST(c.max_length AS varchar(10)) + ')'
    WHEN y.name IN ('nchar', 'nvarchar') THEN '(' + CAST(c.max_length / 2 AS varchar(10)) + ')'
    WHEN y.name IN ('decimal', 'numeric') THEN '(' + CAST(c.precision AS varchar(10)) + ',' + CAST(c.scale AS varchar(10)) + ')'
    WHEN y.name IN ('time', 'datetime2', 'datetimeoffset') THEN '(' + CAST(c.scale AS varchar(10)) + ')'
    ELSE ''
  END,
  CAST(c.is_nullable AS int),
  CASE WHEN c.is_identity = 1 OR c.is_computed = 0 AND c.default_object_id <> 0 THEN 1 ELSE 0 END,
  CASE WHEN c.is_identity = 1 OR c.is_computed = 1 OR c.generated_always_type <> 0 OR y.name IN ('timestamp', 'rowversion') THEN 1 ELSE 0 END,
  CASE WHEN c.is_identity = 0 THEN 0 WHEN IDENT_INCR(QUOTENAME(t.sch) + '.' + QUOTENAME(t.name)) < 0 THEN 0 ELSE 1 END
FROM t
JOIN sys.columns AS c ON c.object_id = t.object_id
LEFT JOIN sys.types AS u ON u.user_type_id = c.user_type_id AND u.is_user_defined = 1 AND u.is_assembly_type = 0
CROSS APPLY (SELECT COALESCE(TYPE_NAME(COALESCE(u.system_type_id, c.user_type_id)), TYPE_NAME(c.system_type_id), '') AS name) AS y
ORDER BY t.object_id, c.column_id`,

	Uniques: userTables + `SELECT t.sch, t.name, i.name, c.name, CAST(i.is_primary_key AS int), CAST(i.has_filter AS int), 0
FROM t
JOIN sys.indexes AS i ON i.object_id = t.object_id AND i.is_unique = 1 AND i.is_disabled = 0
JOIN sys.index_columns AS k ON k.object_id = i.object_id AND k.index_id = i.index_id AND k.key_ordinal > 0
JOIN sys.columns AS c ON c.object_id = k.object_id AND c.column_id = k.column_id
ORDER BY t.object_id, i.name, k.key_ordinal`,

	ForeignKeys: userTables + `SELECT t.sch, t.name, f.name, f.name, a.name, p.sch, p.name, b.name, 0
FROM t
JOIN sys.foreign_keys AS f ON f.parent_object_id = t.object_id AND f.is_disabled = 0
JOIN t AS p ON p.object_id = f.referenced_object_id
JOIN sys.foreign_key_columns AS k ON k.constraint_object_id = f.object_id
JOIN sys.columns AS a ON a.object_id = t.object_id AND a.column_id = k.parent_column_id
JOIN sys.columns AS b ON b.object_id = p.object_id AND b.column_id = k.referenced_column_id
ORDER BY t.object_id, f.name, k.constraint_column_id`,
}
