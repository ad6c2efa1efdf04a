-- Many requests in one call.
\set ECHO none
\i sql/include/index_setup.sql
\set ECHO all

SELECT state FROM cqap_build('two_hops', two_hops_in('edges'), batch_size => 100, batch_degree => 10);
SELECT state FROM cqap_build('middles', middles_in('edges'));

SELECT * FROM cqap_answer_batch('two_hops', ARRAY[1, 1, NULL, 1], '{3, 0, 3, 3}') AS t(position bigint, found boolean);
SELECT * FROM cqap_answer_batch('middles', ARRAY[1, 99, 2]::bigint[], ARRAY[3, 3, 4]) AS t(position bigint, via int)
ORDER BY 1, 2;
SELECT * FROM cqap_answer_batch('two_hops', '{}', '{}') AS t(position bigint, found boolean);

-- A batch agrees with single requests, also when it is larger than one chunk
CREATE TABLE requests AS SELECT i::bigint AS position, i % 10 AS a, i / 10 % 10 AS b FROM generate_series(1, 140000) i;
CREATE FUNCTION disagreements(n int) RETURNS bigint LANGUAGE sql AS $$
  SELECT count(*) FILTER (WHERE found IS DISTINCT FROM two_hops(a, b))
  FROM (SELECT * FROM requests WHERE position <= n) r FULL JOIN cqap_answer_batch('two_hops',
    (SELECT array_agg(a ORDER BY position) FROM requests WHERE position <= n),
    (SELECT array_agg(b ORDER BY position) FROM requests WHERE position <= n)) AS t(position bigint, found boolean)
  USING (position) $$;
SELECT discard_caches(false) \gset
SELECT disagreements(140000);
SELECT discard_caches(true) \gset
INSERT INTO edges VALUES (8, 9), (9, 1);
DELETE FROM edges WHERE src = 2;
SELECT disagreements(200), verdict('two_hops');
SET cqap.strategy = sql;
SELECT disagreements(200);
RESET cqap.strategy;

-- Mistakes
SELECT * FROM cqap_answer_batch('two_hops', ARRAY[1, 2], ARRAY[3]) AS t(position bigint, found boolean);
SELECT * FROM cqap_answer_batch('two_hops', 1, ARRAY[3]) AS t(position bigint, found boolean);
SELECT * FROM cqap_answer_batch('two_hops', ARRAY[[1]], ARRAY[3]) AS t(position bigint, found boolean);
SELECT * FROM cqap_answer_batch('two_hops', NULL, ARRAY[3]) AS t(position bigint, found boolean);
SELECT * FROM cqap_answer_batch('two_hops', ARRAY[now()], ARRAY[3]) AS t(position bigint, found boolean);
SELECT * FROM cqap_answer_batch('two_hops', ARRAY[1]) AS t(position bigint, found boolean);
SELECT * FROM cqap_answer_batch('two_hops', ARRAY[1], ARRAY[3]) AS t(found boolean);

\set ECHO none
\i sql/include/index_teardown.sql
