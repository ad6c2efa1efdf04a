-- The new library is in place, and ALTER EXTENSION comes only after much else.
COMMIT PREPARED 'across';
\ir in_use.sql

-- The released functions work without the objects that the update adds.
SELECT name, state FROM cqap_build('mutual', $$
  SELECT DISTINCT a.dst FROM follows a JOIN follows b USING (dst) WHERE a.src = $1 AND b.src = $2 $$);
SELECT name, state FROM cqap_build('names', $$
  SELECT DISTINCT title FROM posts JOIN follows ON dst = id WHERE src = $1 AND id <> $2 $$);
SELECT name, state FROM cqap_refresh('two_hops');
CALL write();
CALL check_indexes_answer();
SELECT cqap_drop('names');
CREATE TABLE later_tags PARTITION OF tags FOR VALUES FROM (2000) TO (3000);
INSERT INTO tags VALUES (2000, '1'), (2000, '3');
CALL await_worker();
CALL check_indexes_answer();

-- The update itself costs no index its blocks, in this session or in a new one.
ALTER EXTENSION cqap UPDATE;
CALL check_indexes_answer();
CALL write();
\connect
CALL check_indexes_answer();
CALL check_definitions();
DO $$ BEGIN
  ASSERT (SELECT extversion = default_version FROM pg_extension, pg_available_extensions
          WHERE extname = 'cqap' AND name = 'cqap'), 'the extension is up to date';
  ASSERT NOT EXISTS (SELECT FROM cqap_indexes, cqap_check(format('%I.%I', schema, name), 50)),
    'cqap_check finds nothing';
END $$;
