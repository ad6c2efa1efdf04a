-- The SQL of docs/recipes.md, taken from the page itself.
\set ECHO none
\i sql/include/oracle.sql
\set recipes `sed -n '/^\x60\{3\}sql$/,/^\x60\{3\}$/{/^\x60/!p}' docs/recipes.md`
\set ECHO queries
:recipes
\set ECHO all

-- The indexes answered, and not plain SQL.
SELECT name, reason FROM cqap_indexes WHERE reason IS NOT NULL;
SELECT discard_caches(false) \gset
SELECT name, cqap_check(name::text, 50) FROM cqap_indexes;
SELECT discard_caches(true) \gset
SET ROLE pg_read_all_data;
SELECT cqap_explain('may_read', 'ann', '7') ->> 'path' <> 'sql';
RESET ROLE;

-- The queries whose parameters have one type agree with PostgreSQL on other arguments too.
CREATE TABLE recipes AS SELECT name, query FROM cqap_indexes WHERE schema = 'query_test';
SELECT name, agrees(query, CASE WHEN name IN ('baskets_with', 'bought_with') THEN '{tea,jam,NULL}'
                                ELSE '{1,2,3,4}'::text[] END)
FROM recipes WHERE name NOT IN ('search', 'may_read') ORDER BY name;

\set ECHO none
\i sql/include/clean_up.sql
