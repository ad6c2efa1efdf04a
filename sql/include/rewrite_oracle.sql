-- PostgreSQL, with the rewrite off, as the oracle for the rewrite_* tests.

-- A statement's rows, which are sorted unless it orders them.
CREATE FUNCTION rows_of(statement text, rewrite boolean, ordered boolean DEFAULT NULL)
RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
  before constant text := current_setting('cqap.rewrite');
  one record;
  result text[] := '{}';
BEGIN
  PERFORM set_config('cqap.rewrite', rewrite::text, true);
  FOR one IN EXECUTE statement LOOP
    result := array_append(result, one::text);
  END LOOP;
  PERFORM set_config('cqap.rewrite', before, true);
  RETURN CASE WHEN coalesce(ordered, statement ~ 'ORDER BY[^()]*$') THEN result
              ELSE ARRAY(SELECT unnest(result) ORDER BY 1) END;
END $$;

-- Runs a statement, and says who answered it: indexes by name, or SQL with the reason.
CREATE FUNCTION answered_by(statement text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  plan jsonb;
BEGIN
  EXECUTE 'EXPLAIN (ANALYZE, VERBOSE, FORMAT JSON) ' || statement INTO plan;
  RETURN coalesce(string_agg(DISTINCT coalesce('SQL: ' || (scan ->> 'Plain SQL Reason'), scan ->> 'Index'), ', '),
                  'SQL')
  FROM jsonb_path_query(plan, 'strict $.** ? (@."Custom Plan Provider" == "cqap")') scan;
END $$;

-- Compares a statement's rows with the rewrite on and off: as lists if it has ORDER BY, else as bags.
-- It goes with the rewrite first, so that a prepared statement keeps that plan.
CREATE FUNCTION verdict(statement text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  actual constant text[] := rows_of(statement, true);
  expected constant text[] := rows_of(statement, false);
BEGIN
  IF actual <> expected THEN
    RETURN format('WRONG: %s, not %s, for %s', actual, expected, statement);
  END IF;
  RETURN format('%s rows, by %s', cardinality(actual), answered_by(statement));
END $$;

\pset format unaligned
\pset tuples_only on
