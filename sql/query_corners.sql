-- Statements at the edges of what a core can take, which random ones seldom reach. Each gives
-- PostgreSQL's rows, whichever part of it the index does.
\set ECHO none
\i sql/include/oracle.sql
\i sql/include/requests.sql
\set ECHO all

CREATE TABLE things (id int PRIMARY KEY, size float8, ratio real, price numeric, at timestamptz, span interval,
                     word text COLLATE linguistic, code char(3), list int[], money money, tiny "char", address inet);
INSERT INTO things VALUES
  (1, 'NaN', 0.1, 1.0, 'infinity', '1 day', 'b', 'a', '{1}', 1, 'a', '10.0.0.1'),
  (2, '-0', 'NaN', 1.00, '2020-01-01', '24 hours', 'A', 'a ', '{1,2}', -1, '\377', '::1'),
  (3, 0, '-Infinity', 'NaN', '-infinity', '-1 month', 'é', 'B', '{}', 0, '', '10.0.0.0/8'),
  (4, '-Infinity', 2, -3.5, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
  (5, -1e-300, -2, 2, '1900-01-01', '30 days', 'a', '', '{NULL}', 2, 'Z', '9.9.9.9');
CREATE TABLE pairs (a int, b int, note text, UNIQUE (a, b));
INSERT INTO pairs VALUES (1, 2, 'x'), (1, NULL, 'y'), (1, NULL, 'z'), (2, 3, 'x'), (3, 3, NULL), (4, 1, 'y');
CREATE TABLE nothing (id int PRIMARY KEY);

-- Says whether the statement has a core, or what went wrong. It must return no duplicates.
CREATE FUNCTION verdict(statement text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  query text := replace(statement, '@hops', 'follows a JOIN follows b ON b.src = a.dst');
  has_core boolean;
  request text;
BEGIN
  has_core := index_on(query) = 'indexed';
  FOREACH request IN ARRAY requests(prepare_oracle(query), '{1,2,4,0,NULL}') LOOP
    PERFORM ask(request, has_core);
    PERFORM discard_caches(false);
  END LOOP;
  PERFORM discard_caches(true);
  RETURN CASE WHEN has_core THEN 'right' ELSE 'right, with no core' END;
EXCEPTION WHEN OTHERS OR assert_failure THEN
  RETURN SQLERRM;
END $$;

-- Orders, ranges and extremes of each kind of type
SELECT value,
  verdict(format('SELECT DISTINCT t.id, %s FROM @hops JOIN things t ON t.id = b.dst WHERE a.src = $1 ORDER BY 2 DESC, 1 LIMIT $2', value)),
  verdict(format('SELECT count(*) FROM @hops JOIN things t ON t.id = b.dst
                  WHERE a.src = $1 AND %s <= (SELECT %1$s FROM things WHERE id = $2)', value))
FROM unnest('{size,ratio,price,at,span,word,code,list,money,tiny,address,lower(word),"word COLLATE \"C\""}'::text[]) value;
SELECT value, verdict(format('SELECT min(%s) = max(%1$s) AS one, max(%1$s) = (SELECT %1$s FROM things WHERE id = 1) AS first,
                                     count(DISTINCT %1$s) FROM @hops JOIN things t ON t.id = b.dst WHERE a.src = $1', value))
FROM unnest('{size,ratio,price,at,span,word,code,list,money,address}'::text[]) value;

\set ECHO none
CREATE TABLE corners (statement text);
COPY corners FROM stdin;
SELECT DISTINCT t.id FROM @hops JOIN things t ON t.id = b.dst WHERE a.src = $1 AND ratio > $2::int / 10.0::float8
SELECT DISTINCT t.id FROM @hops JOIN things t ON t.id = b.dst WHERE a.src = $1 AND t.id < $2::int + 0.5
SELECT DISTINCT t.id FROM @hops JOIN things t ON t.id = b.dst WHERE a.src = $1 AND t.id > $2::int8 - 4294967296
SELECT DISTINCT t.id, word FROM @hops JOIN things t ON t.id = b.dst WHERE a.src = $1 AND word COLLATE "C" > chr(64 + $2) ORDER BY word, t.id
SELECT DISTINCT b.dst FROM @hops WHERE a.src = $1 AND (b.since, b.dst) >= ($2, 3)
SELECT DISTINCT b.dst FROM @hops WHERE a.src = $1 AND (a.since, b.dst) < ($2, $1)
SELECT DISTINCT b.dst FROM @hops WHERE a.src = $1 AND b.dst NOT BETWEEN SYMMETRIC $2 AND 3
SELECT DISTINCT b.dst FROM @hops WHERE a.src = $1 AND (b.since < $2 OR b.since IS NULL)
SELECT DISTINCT b.dst FROM @hops WHERE a.src IS NOT DISTINCT FROM $1::int
SELECT DISTINCT b.dst FROM @hops WHERE a.src = $1 AND a.src = $2
SELECT DISTINCT b.dst FROM @hops WHERE a.src = $1 AND a.src <> $2 AND a.src > 1
SELECT DISTINCT b.dst FROM @hops WHERE a.src = ANY (ARRAY[$1::int, $2::int]) AND b.dst = ANY (ARRAY[$1::int, $2::int])
SELECT DISTINCT b.dst FROM @hops WHERE a.src IN ($1, b.since)
SELECT DISTINCT b.dst FROM @hops WHERE (a.src, a.since) IN (($1, 1), ($2, 2))
SELECT DISTINCT b.dst FROM @hops WHERE a.src = $1 AND (b.src, b.dst) NOT IN (SELECT a, b FROM pairs WHERE a = $2)
SELECT DISTINCT b.dst FROM @hops WHERE a.src = $1 AND b.dst NOT IN (SELECT id FROM nothing)
SELECT DISTINCT b.dst FROM @hops WHERE a.src = $1 AND b.dst NOT IN (SELECT unnest(CASE WHEN $2 > 1 THEN ARRAY[$2] END))
SELECT DISTINCT b.dst FROM @hops WHERE a.src = $1 AND b.dst <> (SELECT id FROM users WHERE id = $2)
SELECT DISTINCT b.dst FROM @hops WHERE a.src = $1 AND $2::int NOT IN (SELECT dst FROM follows WHERE src = b.dst)
SELECT DISTINCT b.dst FROM @hops WHERE a.src = $1 AND NOT EXISTS (SELECT max(id) FROM users WHERE id = b.dst AND id = $2)
SELECT DISTINCT b.dst FROM @hops WHERE a.src = $1 AND EXISTS (SELECT FROM follows WHERE src = b.dst OFFSET $2)
SELECT DISTINCT b.dst FROM @hops WHERE a.src = $1 AND NOT EXISTS (SELECT FROM follows WHERE src = b.dst LIMIT $2)
SELECT DISTINCT b.dst FROM @hops WHERE a.src = $1 AND b.dst > ALL (SELECT dst FROM follows WHERE src = $2)
SELECT DISTINCT b.dst FROM @hops WHERE a.src = $1 AND NOT EXISTS (SELECT FROM follows c WHERE c.src = b.dst AND NOT EXISTS (SELECT FROM users WHERE id = c.dst AND id <> $2))
SELECT count(*) FROM @hops WHERE a.src = $1 HAVING count(*) > $2
SELECT count(*) FROM @hops WHERE a.src = $1 LIMIT $2
SELECT count(*) FROM @hops WHERE a.src = $1 AND false
SELECT count(*), max(b.dst) FROM @hops WHERE a.src = $1 AND $2 > 1
SELECT 1 AS one FROM @hops WHERE a.src = $1 HAVING true
SELECT count(*) FROM @hops WHERE a.src = $1 GROUP BY ()
SELECT count(*) FROM @hops WHERE a.src = $1 GROUP BY $2::int + 1
SELECT b.dst, count(*) FROM @hops WHERE a.src = $1 GROUP BY 1 HAVING count(*) > 1.5 OR b.dst = $2
SELECT b.dst FROM @hops WHERE a.src = $1 GROUP BY 1 HAVING $2 < count(*) AND count(b.since) <> 2
SELECT DISTINCT count(*) FROM @hops WHERE a.src = $1 GROUP BY b.dst ORDER BY 1 LIMIT 1 OFFSET $2
SELECT b.dst % 2, count(DISTINCT b.src), sum(b.since), avg(a.since) FROM @hops WHERE a.src = $1 GROUP BY 1
SELECT b.dst, sum(count(*)) OVER (), rank() OVER (ORDER BY count(*)) FROM @hops WHERE a.src = $1 GROUP BY 1
SELECT b.dst, count(*) OVER () FROM @hops WHERE a.src = $1 GROUP BY 1 ORDER BY 1 LIMIT $2
SELECT DISTINCT b.dst, count(*) OVER () FROM @hops WHERE a.src = $1 ORDER BY 1 LIMIT 2 OFFSET $2
SELECT b.dst, b.since, grouping(b.dst), count(*) FROM @hops WHERE a.src = $1 GROUP BY CUBE (b.dst, b.since)
SELECT a.dst, b.src, count(*) FROM @hops WHERE a.src = $1 GROUP BY GROUPING SETS (a.dst, b.src, ())
SELECT b.dst, (SELECT count(*) + count(b.since) FROM users) FROM @hops WHERE a.src = $1 GROUP BY 1
SELECT b.dst, (SELECT name FROM users WHERE id = max(b.since)) FROM @hops WHERE a.src = $1 GROUP BY 1
SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY b.dst), stddev(b.dst), string_agg('x', '') FROM @hops WHERE a.src = $1
SELECT sum(1), count(NULL), max($2::int), count(DISTINCT (b.src, b.dst)) FROM @hops WHERE a.src = $1
SELECT count(DISTINCT b.dst), count(DISTINCT b.since) FROM @hops WHERE a.src = $1 OR b.dst = $2
SELECT sum(b.since), count(b.dst), min(a.since) FROM @hops WHERE a.src = $1 OR b.dst = $2
SELECT u.*, count(*) FROM @hops JOIN users u ON u.id = b.dst WHERE a.src = $1 GROUP BY u.id ORDER BY count(*), u.id LIMIT 2
SELECT name, count(*) FROM @hops JOIN users u ON u.id = b.dst WHERE a.src = $1 GROUP BY name ORDER BY 2 DESC, 1 LIMIT 2
SELECT count(*) FROM (SELECT p.a, p.b FROM follows JOIN pairs p ON p.a = dst WHERE src = $1 GROUP BY 1, 2) s
SELECT DISTINCT p.a, p.b, note FROM follows JOIN pairs p ON p.a = dst WHERE src = $1 ORDER BY 1, 2, 3 LIMIT 3
SELECT DISTINCT u, 1 FROM @hops JOIN users u ON u.id = b.dst WHERE a.src = $1
SELECT DISTINCT b, 1 FROM @hops WHERE a.src = $1
SELECT DISTINCT to_jsonb(j) FROM (follows JOIN users ON id = dst) j WHERE src = $1
SELECT DISTINCT u.ctid, u.tableoid::regclass FROM @hops JOIN users u ON u.id = b.dst WHERE a.src = $1
SELECT count(DISTINCT b.ctid) FROM @hops WHERE a.src = $1
SELECT DISTINCT generate_series(1, b.dst) FROM @hops WHERE a.src = $1 ORDER BY 1 DESC LIMIT 2
SELECT count(*) FROM @hops, generate_series(1, b.dst) WHERE a.src = $1
SELECT n, count(*) FROM generate_series(1, $1::int) n JOIN follows a ON a.src = n JOIN follows b ON b.src = a.dst GROUP BY n
SELECT n, place, count(b.dst) FROM unnest(ARRAY[$1::int, $2::int]) WITH ORDINALITY u(n, place) LEFT JOIN (@hops) ON a.src = n GROUP BY 1, 2
SELECT count(*) FROM (VALUES ($1::int, 1), ($2::int, 2), ($1::int, 1)) v(n, since) JOIN follows a ON (a.src, a.since) = (n, v.since) JOIN users ON id = dst
SELECT id, top.* FROM users, LATERAL (SELECT DISTINCT b.dst FROM @hops WHERE a.src = id ORDER BY 1 LIMIT $1) top
SELECT id, (SELECT count(*) FROM @hops WHERE a.src = id AND b.dst <> $1), EXISTS (SELECT FROM @hops WHERE a.src = $1 AND b.dst = id) FROM users
SELECT id, (SELECT count(*) FROM @hops WHERE a.src = (SELECT min(dst) FROM follows WHERE src = id) AND b.since >= score) FROM users WHERE id >= $1
SELECT score, (SELECT count(*) FROM @hops WHERE a.src = min(id) + $1::int) FROM users GROUP BY score
SELECT DISTINCT dst, coalesce(s.one, 0) FROM follows LEFT JOIN (SELECT id, 1 AS one FROM users WHERE NOT deleted) s ON id = dst WHERE src = $1 AND (s.one IS NULL OR id = $2)
SELECT DISTINCT dst FROM follows LEFT JOIN (SELECT id, coalesce(score, 0) AS n FROM users) s ON id = dst WHERE src = $1 AND n IS NULL
SELECT DISTINCT dst FROM follows LEFT JOIN users u ON id = dst WHERE src = $1 AND u IS NULL
SELECT DISTINCT dst FROM follows LEFT JOIN users u ON id = dst WHERE src = $1 AND coalesce(score, 0) < 3
SELECT count(*), count(u.*), count(u.id) FROM @hops LEFT JOIN users u ON u.id = b.dst + 2 WHERE a.src = $1
SELECT id, count(*) FROM (SELECT b.dst AS id FROM @hops WHERE a.src = $1) s FULL JOIN users USING (id) GROUP BY id
SELECT DISTINCT id FROM (SELECT dst AS id, src FROM follows) s FULL JOIN users USING (id) WHERE src = $1 AND score > $2
SELECT src, dst FROM follows WHERE since = $1 INTERSECT SELECT src, dst FROM follows WHERE since = $2
SELECT dst FROM follows WHERE src = $1 EXCEPT SELECT id::int8 FROM users WHERE score > $2
SELECT b.dst FROM @hops WHERE a.src = $1 EXCEPT SELECT $2::int EXCEPT SELECT id FROM users WHERE deleted ORDER BY 1 DESC LIMIT 2
SELECT count(*) FROM (SELECT b.dst FROM @hops WHERE a.src = $1 EXCEPT ALL SELECT dst FROM follows WHERE src = $2) s
SELECT id FROM users WHERE id IN ($1, 6) INTERSECT (SELECT dst FROM follows WHERE src = $2 ORDER BY 1 LIMIT 1)
WITH hop AS (SELECT DISTINCT b.dst FROM @hops WHERE a.src = $1) SELECT x.dst, y.dst FROM hop x JOIN hop y ON x.dst < y.dst
WITH RECURSIVE r(n, d) AS (SELECT $1::int, 0 UNION SELECT dst, d + 1 FROM r JOIN follows ON src = n WHERE d < $2) SELECT DISTINCT n FROM r
WITH RECURSIVE r(n, d) AS (SELECT $1::int, 0 UNION SELECT dst, d + 1 FROM r JOIN follows ON src = n WHERE d < 40) SELECT n, min(d) FROM r GROUP BY n
WITH RECURSIVE r(n, d) AS (SELECT $1::int, 0 UNION SELECT dst, d + 1 FROM r JOIN follows ON src = n WHERE d < 40) SELECT count(DISTINCT n) FROM r
WITH RECURSIVE r(n, d) AS (SELECT $1::int, 0 UNION SELECT dst, d + 1 FROM r JOIN follows ON src = n WHERE d < 40) SELECT count(n) FROM r
WITH RECURSIVE r(n) AS (SELECT $1::int UNION SELECT dst FROM r JOIN follows ON src = n WHERE n <> $2) SELECT n FROM r
WITH RECURSIVE r(n) AS (SELECT $1::int UNION SELECT dst FROM r JOIN follows ON src = n AND dst <> $2) SELECT n FROM r
WITH RECURSIVE r(n) AS (VALUES ($1::int), ($2::int) UNION SELECT dst FROM r JOIN follows ON src = n) SELECT id FROM users WHERE id NOT IN (TABLE r)
WITH RECURSIVE r(n) AS (SELECT dst FROM follows WHERE src = $1 UNION SELECT dst FROM r JOIN follows ON src = n) SELECT x.n, y.n FROM r x, r y WHERE x.n = y.n + 1
WITH RECURSIVE r(n) AS (SELECT $1::int UNION SELECT dst FROM r JOIN follows ON src = n), q(n) AS (SELECT n FROM r WHERE n > 3 UNION SELECT src FROM q JOIN follows ON dst = n) SELECT n FROM q
WITH RECURSIVE r(n) AS (SELECT $1::int UNION ALL SELECT dst FROM r JOIN follows ON src = n) CYCLE n SET looped USING path SELECT DISTINCT n, looped FROM r
SELECT id, (WITH RECURSIVE r(n) AS (SELECT id UNION SELECT dst FROM r JOIN follows ON src = n AND since >= $1) SELECT count(*) FROM r) FROM users
SELECT CASE $1::int IN (SELECT b.dst FROM @hops WHERE a.src = $2) WHEN false THEN 'no' WHEN true THEN 'yes' END
SELECT CASE WHEN $1 <> 0 THEN (SELECT count(*) FROM @hops WHERE a.src = 4 / $1) END
SELECT DISTINCT b.dst FROM @hops WHERE $1 <> 0 AND a.src = (SELECT id FROM users WHERE id = 4 / $1)
SELECT DISTINCT b.dst FROM @hops JOIN users u ON u.id = a.src WHERE $1 <> 0 AND u.id = 4 / $1
SELECT DISTINCT b.dst FROM @hops WHERE a.src = $2 AND $1 <> 0 AND b.dst NOT IN (SELECT dst FROM follows WHERE src = 4 / $1)
SELECT DISTINCT b.dst FROM @hops WHERE ($1 <> 0 AND a.src = 4 / $1) OR a.src = $2
SELECT DISTINCT 12 / score FROM @hops JOIN users ON id = b.dst WHERE a.src = $1 AND id <> 6 ORDER BY 1 LIMIT 2
SELECT sum(12 / score) FROM @hops JOIN users ON id = b.dst WHERE a.src = $1 AND a.src < 4
SELECT DISTINCT b.dst, relname FROM @hops JOIN pg_class c ON c.oid = 1258 + b.dst WHERE a.src = $1
\.
\set ECHO all
SELECT verdict(statement), statement FROM corners;

\set ECHO none
\i sql/include/clean_up.sql
