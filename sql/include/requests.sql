-- Chosen requests against PostgreSQL as the oracle, errors included. Follows oracle.sql.
SET cqap.auto_refresh = off;

CREATE FUNCTION rows_as_text(rows text[], in_order boolean) RETURNS text LANGUAGE plpgsql SET debug_discard_caches = 0 AS $$
BEGIN
  IF NOT in_order THEN rows := ARRAY(SELECT unnest(rows) COLLATE "C" ORDER BY 1); END IF;
  RETURN array_to_string(rows, ' ');
END $$;

-- A statement's rows, sorted unless `in_order`, or its error.
CREATE FUNCTION outcome(statement text, in_order boolean) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
  RETURN rows_as_text(rows_of(statement), in_order);
EXCEPTION WHEN data_exception OR cardinality_violation THEN
  RETURN SQLSTATE || ' ' || SQLERRM;
END $$;

-- Builds the index "tested" on a query that returns no duplicates, in place of the last one.
CREATE FUNCTION index_on(query text, budget text DEFAULT '256kB') RETURNS text LANGUAGE plpgsql AS $$
BEGIN
  PERFORM cqap_drop('tested', if_exists => true);
  PERFORM prepare_oracle(query);
  RETURN coalesce((cqap_build('tested', query, budget)).reason, 'indexed');
END $$;

CREATE FUNCTION oracle_outcome(request text, in_order boolean) RETURNS text LANGUAGE plpgsql
SET debug_discard_caches = 0 AS $$ BEGIN RETURN outcome(format('EXECUTE oracle(%s)', request), in_order); END $$;

-- What "tested" gives for a list of arguments. Raises P0004 unless that is what the query gives,
-- by every strategy, and unless the index answers when it is free to.
CREATE FUNCTION ask(request text, has_core boolean DEFAULT true) RETURNS text LANGUAGE plpgsql SET cqap.strategy = auto AS $$
DECLARE
  in_order boolean := (SELECT query ~ 'ORDER BY[^)]*$' AND query !~ 'WITH TIES' FROM cqap_indexes WHERE name = 'tested');
  expected text := oracle_outcome(request, in_order);
  actual text;
  strategy text;
BEGIN
  FOREACH strategy IN ARRAY '{sql,direct,panda,auto}'::text[] LOOP
    PERFORM set_config('cqap.strategy', strategy, true);
    actual := outcome(format('SELECT * FROM tested(%s)', request), in_order);
    ASSERT actual = expected, format('(%s) under %s gives %s, and not %s', request, strategy, actual, expected);
  END LOOP;
  ASSERT NOT has_core OR expected ~ '^\w{5} ' OR explained('tested', request) ->> 'path' <> 'sql', 'plain SQL answered';
  RETURN expected;
END $$;

-- The rows that the index hands to PostgreSQL for a request.
CREATE FUNCTION listed(request text) RETURNS bigint RETURN (explained('tested', request) -> 'listed')::bigint;
