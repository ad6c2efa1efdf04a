-- ALTER EXTENSION is the first thing that the new library sees.
\connect updated_at_once
ALTER EXTENSION cqap UPDATE;
\ir in_use.sql

-- Whatever the earlier release's format was, try one that this release cannot read.
SELECT format('UPDATE %s SET format = 99', oid::regclass) FROM pg_class
WHERE relnamespace = 'pg_catalog'::regnamespace AND relname ~ '^cqap_[0-9]+_state$' \gexec
\connect
DO $$ BEGIN
  ASSERT (SELECT bool_and(state = 'needs_refresh' AND reason ~ 'format') FROM cqap_indexes),
    'plain SQL answers for an unknown format';
END $$;
\ir in_use.sql
