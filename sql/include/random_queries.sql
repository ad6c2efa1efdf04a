-- Skewed tables and random queries on them, for query_property. All follows from setseed().

\i sql/include/dice.sql
CREATE FUNCTION skewed() RETURNS int
  RETURN CASE WHEN random() > 0.03 THEN floor(24 * random() ^ 2.5) END;

CREATE TABLE r (a int, b int);
CREATE TABLE s (a int8, b int2);
CREATE TABLE t (a int, b int, c int);
CREATE VIEW mirrored AS SELECT a, b FROM r UNION SELECT b, a FROM r;
CREATE VIEW appended AS SELECT a, b FROM r WHERE a > 2 UNION ALL SELECT b, a FROM s WHERE b <> 1;
CREATE VIEW bridged AS SELECT a, b FROM s UNION SELECT r.a, t.c FROM r JOIN t USING (b);

CREATE PROCEDURE add_rows(n int) LANGUAGE sql AS $$
  INSERT INTO r SELECT skewed(), skewed() FROM generate_series(1, n);
  INSERT INTO s SELECT skewed(), skewed() FROM generate_series(1, n);
  INSERT INTO t SELECT skewed(), skewed(), skewed() FROM generate_series(1, n);
$$;

-- Deletes take single rows, so that some of a row's duplicates stay.
CREATE PROCEDURE change_rows() LANGUAGE sql AS $$
  DELETE FROM r WHERE random() < 0.1;
  DELETE FROM t WHERE random() < 0.1;
  UPDATE s SET b = skewed() + draw(0, 1) * 10 WHERE random() < 0.1;
  CALL add_rows(3);
$$;

-- FROM ... WHERE ... over at most six variables, and a column for each variable. `name` starts
-- the aliases. A plain join has only tables, equalities and filters.
CREATE FUNCTION random_join(name text, most_atoms int, parameters int[], plain boolean,
                            OUT clauses text, OUT columns text[]) LANGUAGE plpgsql AS $$
DECLARE
  variables int := draw(2, 6);
  items text[] := '{}';
  conditions text[] := '{true}';
  relation text;
  fields text[];
  joining int;
  here text;
  earlier text[];
  parameter int;
BEGIN
  columns := '{}';
  FOR atom IN 1 .. draw(1, most_atoms) LOOP
    relation := CASE WHEN plain OR random() < 0.75 THEN one_of('r', 'r', 's', 't')
                     WHEN atom = 1 THEN one_of('bridged', 'appended')
                     ELSE one_of('mirrored', 'appended') END;
    items := items || format('%s %s%s', relation, name, atom);
    fields := CASE relation WHEN 't' THEN '{a,b,c}'::text[] ELSE '{a,b}' END;
    joining := CASE WHEN atom > 1 AND random() < 0.95 THEN draw(1, cardinality(fields)) END;
    earlier := columns;
    FOR field IN 1 .. cardinality(fields) LOOP
      here := format('%s%s.%s', name, atom, fields[field]);
      IF field = joining THEN
        conditions := conditions || format('%s = %s', here, one_of(VARIADIC earlier));
      ELSIF columns = '{}' OR (cardinality(columns) < variables AND random() < 0.85) THEN
        columns := columns || here;
      ELSE
        conditions := conditions || format('%s = %s', here, one_of(VARIADIC columns));
      END IF;
    END LOOP;
  END LOOP;
  FOREACH parameter IN ARRAY parameters LOOP
    conditions := conditions || format('%s = $%s::int', one_of(VARIADIC columns), parameter);
  END LOOP;
  IF random() < 0.2 THEN
    conditions := conditions || (one_of(VARIADIC columns) || one_of(' > 0', ' % 3 <> 1', ' IS NULL'));
  END IF;
  IF NOT plain AND random() < 0.3 THEN
    conditions := conditions || format(one_of('%s <> %s', '%s < %s + 2', '(%s = %s OR %1$s = 0)'),
      one_of(VARIADIC columns), one_of(VARIADIC columns || coalesce('$' || parameters[1] || '::int', '1')));
  END IF;
  clauses := format('FROM %s WHERE %s', array_to_string(items, ', '),
                    array_to_string(conditions, ' AND '));
END $$;

CREATE FUNCTION random_outputs(columns text[], width int) RETURNS text LANGUAGE sql AS $$
  SELECT string_agg(format('%s AS o%s', one_of(VARIADIC columns), i), ', ')
  FROM generate_series(1, width) i
$$;

CREATE FUNCTION random_recursion() RETURNS text RETURN format(
  'WITH RECURSIVE walk(n, depth) AS (%s %s SELECT e.b::int, depth + 1 FROM walk JOIN %s e ON e.a = n
   WHERE depth < %s) %s',
  one_of('SELECT $1::int, 0', 'SELECT c, 1 FROM t WHERE a = $1'), one_of('UNION', 'UNION ALL'),
  one_of('r', 's', 'mirrored'), draw(1, 3),
  one_of('SELECT n FROM walk', 'SELECT n, depth FROM walk', 'SELECT count(*) FROM walk',
         'SELECT EXISTS (SELECT FROM walk WHERE n = $2)', 'SELECT count(DISTINCT n) FROM walk'));

CREATE FUNCTION random_query(form text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  plain boolean := form IN ('exists', 'rows') OR random() < 0.4;
  parameters int[] := ARRAY(SELECT generate_series(1, one_of('0', '1', '1', '2', '2', '2', '3')::int));
  width int := draw(1, 2);
  x record := random_join('x', CASE WHEN form IN ('exists', 'rows') THEN 5 ELSE 3 END, parameters, plain);
  y record := random_join('y', 2, parameters[draw(1, 2):], plain);
  key text := one_of(VARIADIC x.columns);
  arms text := format('SELECT %s %s %s SELECT %s %s', random_outputs(x.columns, width), x.clauses,
                      one_of('UNION', 'UNION ALL'), random_outputs(y.columns, width), y.clauses);
  inner_test text := format('EXISTS (SELECT %s AND %s %s %s)', y.clauses, one_of(VARIADIC y.columns),
                            one_of('=', '=', '<'), key);
  counts text := format(one_of('count(*)', 'count(*)', 'count(%s)', 'count(DISTINCT %s)'),
                        one_of(VARIADIC x.columns));
BEGIN
  RETURN CASE form
    WHEN 'exists' THEN format('SELECT EXISTS (SELECT %s)', x.clauses)
    WHEN 'rows' THEN format('SELECT %s %s', random_outputs(x.columns, draw(1, 4)), x.clauses)
    WHEN 'union' THEN arms
    WHEN 'either' THEN format('SELECT EXISTS (SELECT %s) OR EXISTS (SELECT %s) AS found', x.clauses, y.clauses)
    WHEN 'recursion' THEN random_recursion()
    WHEN 'count' THEN format('SELECT %s %s', counts, x.clauses)
    WHEN 'groups' THEN format('SELECT %s, %s %s GROUP BY 1', key, counts, x.clauses)
    WHEN 'nested count' THEN one_of(
      format('SELECT count(*) FROM (%s) u', arms),
      format('SELECT o1, count(*) FROM (%s) u GROUP BY 1', arms),
      format('SELECT %s %s AND %s', counts, x.clauses, inner_test),
      format('SELECT %s %s AND (%s < 2 OR %s)', counts, x.clauses, key, inner_test))
    WHEN 'surrounded' THEN format('SELECT %s %s AS o %s AND %s %s', one_of(VARIADIC x.columns),
                                  one_of('', '% 3'), x.clauses, one_of('NOT', 'NOT', ''), inner_test)
    WHEN 'page' THEN format('SELECT DISTINCT %s %s ORDER BY 1 %s%s LIMIT %s OFFSET %s',
                            random_outputs(x.columns, width), x.clauses,
                            one_of('', 'DESC', 'DESC NULLS LAST'), repeat(', 2', width - 1),
                            draw(1, 4), draw(0, 1))
  END;
END $$;
