-- Random statements of the kinds that applications send, nested in each other, on the tables of
-- random_tables.sql. SQL leaves none of their results open, so any two ways to run one must agree.
--
--   random_statement(shape)     one of `shapes`; see the type `drawn_statement`
--   random_arguments(statement) literals for its parameters
--
-- While a statement is put together, a parameter is written <kind#n>, and each form that it uses
-- leaves its name in a comment. Both are taken out at the end.
\i sql/include/random_tables.sql

CREATE TABLE shapes AS SELECT unnest('{rows,page,page of a join,ranking,aggregates,groups,window,distinct on,
  set operation,tests,page in a subquery,count of a subquery}'::text[]) AS shape;

CREATE TYPE drawn_statement AS (
  statement text,
  as_set text,       -- the same without duplicates, as the typed function returns it
  ordered boolean,   -- its ORDER BY leaves no ties between different rows
  parameters text[], -- the kind of each
  forms text[]);

CREATE TYPE drawn_join AS (
  root text,      -- the column that the other tables hang on
  entity text,    -- the alias of the table whose key that is, if the join starts from it
  tables text,
  conditions text[],
  keys text[],    -- columns that hold entities' keys
  kinds text[],   -- and their kinds
  numbers text[], -- integer columns
  details text[]); -- expressions that `entity` determines

CREATE SEQUENCE aliases;
CREATE FUNCTION new_alias(stem text) RETURNS text RETURN left(stem, 1) || nextval('aliases');
CREATE FUNCTION form(name text) RETURNS text RETURN '/*' || name || '*/';
CREATE FUNCTION commas(items text[]) RETURNS text RETURN array_to_string(items, ', ');
CREATE FUNCTION some_kind() RETURNS text RETURN one_of('item', 'item', 'label', 'person');
CREATE FUNCTION some_link(kind text) RETURNS links LANGUAGE sql AS
  $$ SELECT * FROM links WHERE near_kind = kind ORDER BY random() LIMIT 1 $$;
CREATE FUNCTION some_direction() RETURNS text
  RETURN one_of('', '', ' DESC', ' DESC', ' NULLS FIRST', ' DESC NULLS LAST');
CREATE FUNCTION clauses(j drawn_join) RETURNS text
  RETURN 'FROM ' || j.tables || coalesce(' WHERE ' || nullif(array_to_string(j.conditions, ' AND '), ''), '');

-- Parameters

CREATE FUNCTION parameter(kind text) RETURNS text RETURN format('<%s#%s>', kind, draw(1, 9));
CREATE FUNCTION parameters(kind text, n int) RETURNS text
  RETURN (SELECT string_agg(parameter(kind), ', ') FROM generate_series(1, n));

CREATE FUNCTION parameter_type(kind text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
  RETURN CASE WHEN kind LIKE '%[]' THEN parameter_type(left(kind, -2)) || '[]'
              WHEN kind IN ('weight', 'few', 'limit') THEN 'int4'
              WHEN kind = 'day' THEN 'date'
              WHEN kind = 'price' THEN 'numeric'
              WHEN kind = 'nick' THEN 'citext'
              ELSE coalesce(key_type(kind), 'text') END;
END $$;

CREATE FUNCTION random_argument(kind text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
  IF kind LIKE '%[]' THEN
    RETURN CASE WHEN chance(0.96) THEN ARRAY(SELECT random_argument(left(kind, -2))
      FROM generate_series(1, one_of('0', '1', '2', '2', '2', '3', '3', '4', '6')::int))::text END;
  END IF;
  RETURN CASE kind
    WHEN 'weight' THEN some_weight()::text
    WHEN 'few' THEN draw(0, 2)::text
    WHEN 'limit' THEN one_of('0', '1', '2', '2', '3', '3', '4', '5', '5', '40', NULL)
    WHEN 'day' THEN (some_day() + draw(-1, 1))::text
    WHEN 'price' THEN one_of('1', '1.000', '2.0', '2.50')
    WHEN 'nick' THEN some_nick()
    WHEN 'digits' THEN one_of('1', '2', '3', 'two', '')
    WHEN 'name' THEN name_of(some_number('label'))
    WHEN 'pattern' THEN one_of('n%', 'N%', '_1%', '%2', '%', 'o2', 'q%', NULL)
    ELSE some_key(kind) END;
END $$;

CREATE FUNCTION random_arguments(drawn drawn_statement) RETURNS text[]
  RETURN ARRAY(SELECT quote_nullable(random_argument(kind)) FROM unnest(drawn.parameters) kind);

-- Conditions

CREATE FUNCTION name_test(entity text) RETURNS text RETURN entity || CASE draw(1, 6)
  WHEN 1 THEN '.name IN (' || parameters('name', draw(2, 3)) || ')'
  WHEN 2 THEN '.name = ANY (' || parameter('name[]') || ')'
  WHEN 3 THEN '.name ' || one_of('LIKE ', 'LIKE ', 'ILIKE ') || parameter('pattern') || form('pattern')
  ELSE '.name = ' || parameter('name') END || form('lookup');

-- On the columns of an entity's table.
CREATE FUNCTION entity_test(e text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  name text := one_of('filter', 'filter', 'range', 'range', 'guard', 'mixed equality');
BEGIN
  RETURN form(name) || replace(CASE name
    WHEN 'filter' THEN one_of('NOT @.hidden', '@.note IS NOT NULL', '@.weight <> 1', '(@.hidden OR @.weight > 0)')
    WHEN 'range' THEN one_of(
      '@.weight ' || one_of('< ', '<= ', '>= ', '> ') || parameter('weight'),
      parameter('day') || one_of(' < ', ' >= ') || '@.day', '@.name > ' || parameter('name'),
      format('@.day BETWEEN %s - 2 AND %s + 2', parameter('day'), parameter('day')))
    WHEN 'guard' THEN one_of(
      'CASE WHEN @.weight <> 0 THEN 6 / @.weight > 1 END',
      form('guard on a parameter') || format('%s ~ ''^\d+$'' AND @.weight %s %1$s::int', parameter('digits'), one_of('=', '>=')),
      form('guard on a parameter') || format('%s <> 0 AND @.weight %s 4 / %1$s', parameter('few'), one_of('=', '<')))
    ELSE one_of(
      '@.nick = ' || parameter('nick'), format('@.nick::text = %s::text', parameter('nick')),
      '@.price = ' || parameter('price'), '@.price = @.weight', '@.price::text <> ''1.0''',
      format('@.weight = %s::float8', parameter('price')), '@.nick IN (SELECT word::citext FROM spelling WHERE weight < 3)')
    END, '@', e);
END $$;

-- That a column is among some values of its kind.
CREATE FUNCTION restriction(col text, kind text, depth int) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  name text := CASE WHEN depth > 0 AND chance(0.35) THEN one_of('in', 'exists', 'or')
    ELSE one_of('value', 'value', 'value', 'value', 'array', 'array', 'list', 'scalar subquery', 'lookup') END;
  e text := new_alias(kind);
BEGIN
  RETURN form(name) || CASE name
    WHEN 'value' THEN format(one_of('%s = %s', '%2$s = %1$s'), col, parameter(kind))
    WHEN 'array' THEN format(one_of('%s = ANY (%s)', '%s = ANY (%s)', '%s IN (SELECT unnest(%s))'),
                             col, parameter(kind || '[]'))
    WHEN 'list' THEN format('%s IN (%s)', col, parameters(kind, one_of('2', '3', '11')::int))
    WHEN 'scalar subquery' THEN format('%s = (SELECT id FROM %s %s WHERE %s)', col, kind, e, one_of(
      'name = ' || parameter('name'), 'name = ' || parameter('name'), name_test(e) || ' ORDER BY id LIMIT 1'))
    WHEN 'lookup' THEN format('%s IN (SELECT id FROM %s %s WHERE %s)', col, kind, e, name_test(e))
    WHEN 'in' THEN format(one_of('%s IN (%s)', '%s IN (%s)', '%s = ANY (ARRAY(%s))'), col, random_values(kind, depth - 1))
    WHEN 'exists' THEN format('EXISTS (SELECT %s)', tied_to(col, kind, depth - 1))
    ELSE format('(%s OR %s)', restriction(col, kind, 0), restriction(col, kind, depth)) END;
END $$;

CREATE FUNCTION negation(col text, kind text, depth int) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  name text := one_of('not exists', 'not exists', 'not in', 'not in', 'none of');
BEGIN
  RETURN form(name) || CASE name
    WHEN 'not exists' THEN format(one_of('NOT EXISTS (SELECT %s)', 'NOT EXISTS (SELECT 1 %s)', '(SELECT count(*) %s) = 0'),
                                  tied_to(col, kind, depth - 1))
    WHEN 'not in' THEN format(one_of('%s NOT IN (%s)', 'NOT (%s IN (%s))', '%s <> ALL (%s)', '(%s IN (%s)) IS NOT TRUE'),
                              col, random_values(kind, depth - 1))
    ELSE one_of(format(one_of('%s <> ALL (%s)', 'NOT %s = ANY (%s)'), col, parameter(kind || '[]')),
                format('%s NOT IN (%s)', col, parameters(kind, 2)),
                format(one_of('%s <> %s', '%s IS DISTINCT FROM %s'), col, parameter(kind))) END;
END $$;

-- Joins

-- Joins a link to `col`, and restricts its far end.
CREATE FUNCTION with_link(j drawn_join, col text, kind text, depth int) RETURNS drawn_join LANGUAGE plpgsql AS $$
DECLARE
  link links := some_link(kind);
  l text := new_alias(link.name);
BEGIN
  j.tables := format('%s %s %s %s ON %4$s.%s = %s', j.tables,
                     CASE WHEN chance(0.9) THEN 'JOIN' ELSE form('outer join') || 'LEFT JOIN' END,
                     link.name, l, link.near, col);
  RETURN with_far_end(j, l, link, depth);
END $$;

CREATE FUNCTION with_far_end(j drawn_join, l text, link links, depth int) RETURNS drawn_join LANGUAGE plpgsql AS $$
DECLARE
  far text := l || '.' || link.far;
  e text := new_alias(link.far_kind);
BEGIN
  j.keys := j.keys || far;
  j.kinds := j.kinds || link.far_kind;
  j.numbers := j.numbers || (l || '.weight');
  IF chance(0.08) THEN
    j.conditions := j.conditions || (l || '.weight ' || one_of('> 0', '>= ' || parameter('few'), '<= ' || j.numbers[1]));
  END IF;
  CASE one_of('restriction', 'restriction', 'restriction', 'restriction', 'restriction', 'lookup', 'lookup', 'unnest', 'hop')
    WHEN 'restriction' THEN
      j.conditions := j.conditions || restriction(far, link.far_kind, depth);
    WHEN 'lookup' THEN
      j.tables := format('%s JOIN %s %s ON %3$s.id = %s', j.tables, link.far_kind, e, far);
      j.conditions := j.conditions || name_test(e);
    WHEN 'unnest' THEN
      j.tables := format('%s JOIN %sunnest(%s) %s(id) ON %4$s.id = %s', j.tables, form('unnest'),
                         parameter(link.far_kind || '[]'), e, far);
      j.keys[cardinality(j.keys)] := e || '.id';
    ELSE
      j := with_link(j, far, link.far_kind, 0);
  END CASE;
  RETURN j;
END $$;

-- Adds to a join one more table or condition, of any form.
CREATE FUNCTION extended(j drawn_join, depth int) RETURNS drawn_join LANGUAGE plpgsql AS $$
DECLARE
  at int := CASE WHEN chance(0.8) THEN 1 ELSE draw(1, cardinality(j.keys)) END;
  col text := j.keys[at];
  kind text := j.kinds[at];
  link links := some_link(kind);
  a text := new_alias(link.name);
  name text := one_of(VARIADIC '{link,link,link,free link,entity,entity}'::text[] || CASE WHEN depth > 0 THEN
    '{semi-join,semi-join,negation,negation,anti-join,outer join,either,subquery,lateral}'::text[] END);
  on_link text := format('%s %s ON %2$s.%s = %s', link.name, a, link.near, col);
  far text := a || '.' || link.far;
BEGIN
  CASE name
    WHEN 'link' THEN
      RETURN with_link(j, col, kind, depth);
    WHEN 'free link', 'outer join' THEN
      j.tables := format('%s %s %s%s', j.tables,
        CASE name WHEN 'free link' THEN 'JOIN' ELSE one_of('LEFT', 'LEFT', 'LEFT', 'RIGHT', 'FULL') || ' JOIN' END,
        on_link, one_of('', '', format(' AND %s.weight > 1', a)));
      j.keys := j.keys || far;
      j.kinds := j.kinds || link.far_kind;
      j.numbers := j.numbers || (a || '.weight');
    WHEN 'entity' THEN
      IF at = 1 AND j.entity IS NOT NULL THEN
        a := j.entity;
      ELSE
        j.tables := format('%s JOIN %s %s ON %3$s.id = %s', j.tables, kind, a, col);
        j.numbers := j.numbers || (a || '.weight');
      END IF;
      j.conditions := j.conditions || entity_test(a);
    WHEN 'semi-join' THEN
      j.conditions := j.conditions || CASE WHEN chance(0.5)
        THEN format('%s IN (%s)', col, random_values(kind, depth - 1))
        ELSE format('EXISTS (SELECT %s)', tied_to(col, kind, depth - 1)) END;
    WHEN 'negation' THEN
      j.conditions := j.conditions || negation(col, kind, depth);
    WHEN 'anti-join' THEN
      j.tables := format('%s LEFT JOIN %s AND %s', j.tables, on_link, restriction(far, link.far_kind, 0));
      j.conditions := j.conditions || format('%s.%s IS NULL', a, one_of(link.near, link.far, 'weight'));
    WHEN 'either' THEN
      j.tables := format('%s LEFT JOIN %s', j.tables, on_link);
      j.conditions := j.conditions || format('(%s OR %s)', restriction(col, kind, 0), restriction(far, link.far_kind, 0));
    WHEN 'subquery' THEN
      j.tables := format('%s JOIN (%s) %s(id) ON %3$s.id = %s', j.tables, random_values(kind, depth - 1), a, col);
    WHEN 'lateral' THEN
      j.tables := format('%s %s LATERAL (%s) %s(n) ON true', j.tables, one_of('JOIN', 'LEFT JOIN'),
        format(one_of('SELECT count(*) %s', 'SELECT 1 %s', 'SELECT 1 %s LIMIT 2'), tied_to(col, kind, 0)), a);
      j.numbers := j.numbers || (a || '.n');
  END CASE;
  j.tables := j.tables || form(name);
  RETURN j;
END $$;

-- A join whose root is of that kind. It starts from the entity's own table, or else from a link.
CREATE FUNCTION random_join(kind text, depth int, from_entity boolean DEFAULT chance(0.35)) RETURNS drawn_join
LANGUAGE plpgsql AS $$
DECLARE
  link links := some_link(kind);
  a text := new_alias(CASE WHEN from_entity THEN kind ELSE link.name END);
  j drawn_join;
BEGIN
  j.root := a || '.' || CASE WHEN from_entity THEN 'id' ELSE link.near END;
  j.keys := ARRAY[j.root];
  j.kinds := ARRAY[kind];
  IF from_entity THEN
    j.entity := a;
    j.tables := kind || ' ' || a;
    j.numbers := ARRAY[a || '.weight'];
    j.details := ARRAY(SELECT replace(unnest('{@.name,@.weight,@.day,@.note,@.hidden,upper(@.note),@.price::text}'::text[]), '@', a));
    j := with_link(j, j.root, kind, depth);
  ELSE
    j.tables := link.name || ' ' || a;
    j := with_far_end(j, a, link, depth);
  END IF;
  FOR i IN 1 .. CASE WHEN depth > 0 THEN one_of('1', '1', '1', '2', '2', '3')::int ELSE draw(0, 3) / 3 END LOOP
    j := extended(j, depth);
  END LOOP;
  RETURN j;
END $$;

-- FROM ... WHERE ..., correlated with a column of the query around it.
CREATE FUNCTION tied_to(col text, kind text, depth int) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  j drawn_join := random_join(kind, depth, chance(0.1));
BEGIN
  j.conditions := j.conditions || format(CASE WHEN chance(0.92) THEN '%s = %s' ELSE '%s < %s' END, j.root, col);
  RETURN clauses(j);
END $$;

-- Subqueries

-- A recursive CTE `name`(id, ...) over persons or labels.
CREATE FUNCTION random_recursion(name text, kind text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  start text := one_of('SELECT ' || parameter(kind),
                       format('SELECT v::%s FROM (%s) s(v)', key_type(kind), random_values(kind, 0)));
  edges text := CASE kind WHEN 'label' THEN one_of('label e ON e.id = w.id', 'label e ON e.parent = w.id')
                          ELSE one_of('knows e ON e.person = w.id', 'knows e ON e.other = w.id') END;
  step text := CASE substring(edges, 'ON e\.(\w+)') WHEN 'id' THEN 'e.parent' WHEN 'parent' THEN 'e.id'
                                                    WHEN 'person' THEN 'e.other' ELSE 'e.person' END;
  -- The recursive term, to be formatted with its outputs and the rest of its join.
  term text := CASE draw(1, 6)
    WHEN 1 THEN form('inner CTE') || 'WITH level AS (TABLE %s) SELECT %s FROM level w JOIN %s'
    WHEN 2 THEN form('inner CTE, read twice') ||
      'WITH level AS (TABLE %s) SELECT %s FROM level w JOIN (SELECT DISTINCT id FROM level) v ON v.id <= w.id JOIN %s'
    WHEN 3 THEN form('inner CTE, read twice through another') || 'WITH level AS (TABLE %s) SELECT * FROM
      (WITH again AS (TABLE level) SELECT %s FROM again w JOIN again v ON v.id <= w.id JOIN %s) stepped'
    ELSE 'SELECT %2$s FROM %1$s w JOIN %3$s' END;
BEGIN
  edges := edges || one_of('', '', ' AND e.weight > 0', ' AND e.weight >= ' || parameter('few'));
  IF chance(0.6) THEN
    RETURN format('%s(id) AS (%s%s %s (%s))', name, form('unbounded recursion'), start,
                  CASE kind WHEN 'label' THEN one_of('UNION', 'UNION ALL') ELSE 'UNION' END, format(term, name, step, edges));
  END IF;
  RETURN format('%s(id, depth) AS (%sSELECT *, 0 FROM (%s) s %s (%s))', name,
                form('bounded recursion'), start, one_of('UNION', 'UNION ALL'),
                format(term, name, step || ', w.depth + 1', edges || ' WHERE w.depth < ' || draw(1, 3)));
END $$;

-- A SELECT of one column of that kind.
CREATE FUNCTION random_values(kind text, depth int) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  name text := CASE WHEN chance(0.45) THEN 'values' ELSE one_of('distinct values', 'grouped values', 'at least n', 'all of',
    'limited values', 'ranked values', 'set operation', 'set operation', 'recursion', 'recursion', 'mixed equality') END;
  j drawn_join := random_join(kind, depth);
  link links := some_link(kind);
  wanted text := parameter(link.far_kind || '[]');
  walk text := new_alias('walk');
BEGIN
  RETURN form(name) || CASE name
    WHEN 'values' THEN format('SELECT %s %s', j.root, clauses(j))
    WHEN 'distinct values' THEN format(one_of('SELECT DISTINCT %s %s', 'SELECT DISTINCT ON (%s) %1$s %s'), j.root, clauses(j))
    WHEN 'grouped values' THEN format('SELECT %s %s GROUP BY 1%s', j.root, clauses(j),
                                      one_of('', ' HAVING count(*) > 1', format(' HAVING sum(%s) > 2', j.numbers[1])))
    WHEN 'at least n' THEN format('SELECT %s FROM %s WHERE %s GROUP BY 1 HAVING count(%s) %s', link.near, link.name,
      format(one_of('%s = ANY (%s)', '%s IN (%3$s)'), link.far, wanted, parameters(link.far_kind, 3)),
      one_of('*', 'DISTINCT ' || link.far), one_of('>= 2', '= 2', '> ' || parameter('few'), '< 2'))
    WHEN 'all of' THEN format('SELECT %s FROM %s WHERE %s = ANY (%s) GROUP BY 1 HAVING count(%s) = %s', link.near, link.name,
      link.far, wanted, one_of('*', 'DISTINCT ' || link.far), format(one_of('cardinality(%s)', 'array_length(%s, 1)'), wanted))
    WHEN 'limited values' THEN format('SELECT %s%s %s ORDER BY 1%s LIMIT %s', one_of('', 'DISTINCT '), j.root, clauses(j),
                                      some_direction(), draw(2, 6))
    WHEN 'ranked values' THEN format('SELECT v FROM (SELECT %s, rank() OVER (ORDER BY %s) %s) r(v, place) WHERE place < 5',
                                     j.root, one_of(VARIADIC j.numbers), clauses(j))
    WHEN 'set operation' THEN random_set_operation(kind, depth)
    WHEN 'mixed equality' THEN format('SELECT e.id FROM (%s) d JOIN spelling s ON %s JOIN %s e ON e.weight = s.weight',
      format(one_of('SELECT DISTINCT nick FROM item WHERE weight = %s', 'SELECT nick FROM item WHERE weight = %s UNION SELECT nick FROM label'),
             parameter('weight')), one_of(form('finer equality over DISTINCT') || 's.word = d.nick::text', 's.word::citext = d.nick'), kind)
    ELSE CASE kind
      WHEN 'item' THEN format('WITH RECURSIVE %s SELECT item FROM %s JOIN share ON person = id', random_recursion(walk, 'person'), walk)
      ELSE format('WITH RECURSIVE %s SELECT id FROM %s', random_recursion(walk, kind), walk) END
  END;
END $$;

CREATE FUNCTION random_set_operation(kind text, depth int) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  result text := '(' || random_values(kind, depth) || ')';
  operation text;
BEGIN
  FOR i IN 1 .. one_of('1', '1', '2')::int LOOP
    operation := one_of('union', 'intersect', 'intersect', 'except', 'except');
    result := format('%s %s%s%s (%s)', result, form(operation), upper(operation), one_of('', '', '', ' ALL'), random_values(kind, 0));
  END LOOP;
  RETURN result;
END $$;

-- Whole statements

CREATE FUNCTION some_of(items text[], n int) RETURNS text[]
  RETURN ARRAY(SELECT one_of(VARIADIC items) FROM generate_series(1, n));

CREATE FUNCTION random_limit() RETURNS text RETURN
  one_of(' LIMIT ' || draw(1, 5), ' LIMIT ' || draw(1, 5), ' LIMIT ' || parameter('limit'))
  || one_of('', '', '', ' OFFSET 1', ' OFFSET ' || parameter('few'));

CREATE FUNCTION random_aggregate(j drawn_join) RETURNS text RETURN form('aggregate') || format(
  one_of('count(*)', 'count(*)', 'count(%2$s)', 'count(DISTINCT %2$s)', 'sum(%s)', 'sum(%s)', 'avg(%s)', 'min(%s)', 'max(%s)',
         'max(%3$s::text)', 'bool_or(%s > 2)', 'bool_and(%s > 0)', 'sum(DISTINCT %s)', 'count(*) FILTER (WHERE %s > 1)',
         'sum(%s::float8)', 'array_agg(%2$s ORDER BY %2$s)', 'coalesce(sum(%s * 2), 0)'),
  one_of(VARIADIC j.numbers), one_of(VARIADIC j.keys), one_of(VARIADIC j.keys || j.details));

-- A keyset cursor on an entity's column and then its key.
CREATE FUNCTION random_cursor(j drawn_join, sort_key text) RETURNS text RETURN form('cursor') || format(
  one_of('(%1$s, %2$s) %5$s (%3$s, %4$s)', '(%1$s, %2$s) %5$s= (%3$s, %4$s)',
         '(%1$s %5$s %3$s OR (%1$s = %3$s AND %2$s %6$s %4$s))', '%1$s %5$s= %3$s AND (%1$s %5$s %3$s OR %2$s %6$s %4$s)',
         '%2$s %5$s %4$s'),
  j.entity || '.' || sort_key, j.root, parameter(sort_key), parameter(j.kinds[1]), one_of('<', '>'), one_of('<', '>'));

-- SELECT `outputs` `rest` ORDER BY `sort_keys` `cut`. Unless `is_set`, duplicates can be removed from it.
CREATE FUNCTION assembled(outputs text[], rest text, is_set boolean, sort_keys text[] DEFAULT '{}',
                          cut text DEFAULT '', ordered boolean DEFAULT false) RETURNS drawn_statement
LANGUAGE plpgsql AS $$
DECLARE
  directions text[] := ARRAY(SELECT some_direction() FROM unnest(sort_keys));
  -- json has no equality. It is output only beside its table's key, and looks like its text.
  comparable text[] := ARRAY(SELECT regexp_replace(unnest(outputs), '\.doc$', '.doc::text'));
  output_names text[] := ARRAY(SELECT 'o' || generate_subscripts(outputs, 1));
  key_names text[] := ARRAY(SELECT 'k' || generate_subscripts(sort_keys, 1));
  result drawn_statement;
BEGIN
  IF chance(0.5) THEN directions := ARRAY(SELECT directions[1] FROM unnest(sort_keys)); END IF;
  result.ordered := ordered;
  result.statement := concat('SELECT ', commas(outputs), ' ', rest,
    (SELECT ' ORDER BY ' || string_agg(k || d, ', ') FROM unnest(sort_keys, directions) u(k, d)), cut);
  result.as_set := CASE WHEN is_set THEN result.statement ELSE concat(
    format('SELECT %s FROM (SELECT DISTINCT %s %s) s(%s)', commas(output_names), commas(comparable || sort_keys), rest,
           commas(output_names || key_names)),
    (SELECT ' ORDER BY ' || string_agg(k || d, ', ') FROM unnest(key_names, directions) u(k, d)), cut) END;
  RETURN result;
END $$;

-- Entities in the order of one of their columns. Two outputs often have one name.
CREATE FUNCTION random_page(j drawn_join, plain_outputs boolean DEFAULT false) RETURNS drawn_statement LANGUAGE plpgsql AS $$
DECLARE
  sort_key text := one_of('weight', 'day', 'day', 'name');
  sort_keys text[] := CASE draw(1, 6) WHEN 1 THEN '{}' WHEN 2 THEN some_of(j.details, 2)
                                      ELSE ARRAY[j.entity || '.' || sort_key] END;
  outputs text[] := j.root || some_of(j.details, draw(0, 2));
  a text := new_alias('extra');
BEGIN
  IF chance(0.4) THEN j.conditions := j.conditions || random_cursor(j, sort_key); END IF;
  CASE (CASE WHEN plain_outputs THEN 0 ELSE draw(1, 10) END)
    WHEN 1 THEN
      outputs := outputs || format('%s(SELECT count(*) %s)', form('join in the select list'), tied_to(j.root, j.kinds[1], 0));
    WHEN 2 THEN
      j.tables := format('%s %sLEFT JOIN label %s ON %3$s.name = %s.name AND NOT %3$s.hidden', j.tables, form('outer join'), a, j.entity);
      outputs := outputs || (a || '.id') || (a || '.day');
    WHEN 3 THEN outputs := outputs || (form('window') || 'count(*) OVER ()');
    WHEN 4 THEN outputs := outputs || (j.entity || '.doc');
    WHEN 5 THEN outputs := some_of(j.details, 1);
    WHEN 6 THEN RETURN assembled(outputs, clauses(j), false, ARRAY[j.entity || '.' || sort_key],
                                 format(' %sFETCH FIRST %s ROWS WITH TIES', form('ties'), draw(1, 4)));
    WHEN 7 THEN RETURN assembled(outputs, format('%s GROUP BY %s HAVING count(*) >= %s', clauses(j), j.root, parameter('few')),
                                 true, sort_keys || j.root, random_limit(), true);
    WHEN 8 THEN RETURN assembled(('DISTINCT ' || j.root) || outputs[2:] || sort_keys, clauses(j), true,
                                 sort_keys || j.root, random_limit(), true);
    ELSE NULL;
  END CASE;
  RETURN assembled(outputs, clauses(j), false, sort_keys || j.root, random_limit(), true);
END $$;

-- A SELECT with no FROM, whose joins are in its select list.
CREATE FUNCTION random_tests(j drawn_join) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  kind text := some_kind();
BEGIN
  RETURN form('join in the select list') || 'SELECT ' || format(
    one_of('EXISTS (SELECT %s)', 'NOT EXISTS (SELECT %s)', 'EXISTS (SELECT %s) OR %s IN (%s)', '%2$s IN (%3$s)',
           '%2$s NOT IN (%3$s), EXISTS (SELECT %1$s)', '(SELECT count(*) %s), (SELECT count(*) FROM (%3$s) s)',
           'CASE WHEN EXISTS (SELECT %s) THEN 1 WHEN %s IN (%s) THEN 2 END',
           'ARRAY(SELECT v FROM (%3$s) s(v) ORDER BY 1)', '1 %s LIMIT 1'),
    clauses(j), parameter(kind), random_values(kind, 1));
END $$;

CREATE FUNCTION statement_of_shape(shape text, j drawn_join) RETURNS drawn_statement LANGUAGE plpgsql AS $$
DECLARE
  outputs text[] := some_of(j.keys || j.keys || j.numbers || j.details, draw(1, 3));
  groups text[] := some_of(j.keys, one_of('1', '1', '2')::int);
  number text := one_of(VARIADIC j.numbers);
  aggregates text[] := ARRAY(SELECT random_aggregate(j) FROM generate_series(1, draw(1, 3)));
  counted text := one_of('count(*)', 'count(*)', format('count(DISTINCT %s)', j.root), format('sum(%s)', number));
  inner_statement text;
BEGIN
  CASE shape
    WHEN 'rows' THEN RETURN assembled(outputs, clauses(j), false);
    WHEN 'page' THEN RETURN random_page(j);
    WHEN 'page of a join' THEN
      RETURN assembled(outputs, clauses(j), false, some_of(j.keys || j.numbers, draw(0, 1)) || outputs, random_limit(), true);
    WHEN 'ranking' THEN
      RETURN assembled(groups || counted, format('%s GROUP BY %s', clauses(j), commas(groups)), true,
                       counted || groups, random_limit(), true);
    WHEN 'aggregates' THEN RETURN assembled(aggregates, clauses(j), true);
    WHEN 'groups' THEN
      RETURN assembled(groups[draw(1, 2):] || aggregates, format('%s GROUP BY %s%s', clauses(j),
        format(CASE WHEN chance(0.9) THEN '%s' ELSE 'ROLLUP (%s)' END, commas(groups)),
        one_of('', '', ' HAVING count(*) > ' || parameter('few'), format(' HAVING max(%s) > 1', number))), true);
    WHEN 'window' THEN
      RETURN assembled(outputs || (form('window') || format(one_of('count(*) OVER ()', 'count(*) OVER (PARTITION BY %s)',
        'rank() OVER (ORDER BY %s)', 'sum(%2$s) OVER (ORDER BY %1$s)', 'dense_rank() OVER (PARTITION BY %s ORDER BY %s)'),
        groups[1], number)), clauses(j), false);
    WHEN 'distinct on' THEN
      RETURN assembled(format('DISTINCT ON (%s) %s', groups[1], outputs[1]) || outputs[2:], clauses(j), true,
                       groups[1] || outputs, one_of('', random_limit()), true);
    WHEN 'set operation' THEN
      inner_statement := random_set_operation(j.kinds[1], draw(0, 1));
      number := CASE WHEN chance(0.5) THEN ' ORDER BY 1' || some_direction() || random_limit() ELSE '' END;
      RETURN (inner_statement || number, format('SELECT DISTINCT * FROM (%s) s%s', inner_statement, number),
              number <> '', NULL, NULL)::drawn_statement;
    WHEN 'tests' THEN
      inner_statement := random_tests(j);
      RETURN (inner_statement, inner_statement, true, NULL, NULL)::drawn_statement;
    WHEN 'page in a subquery' THEN
      RETURN assembled('{page.id,again.name,again.id}', format('FROM (%s) page(id) %s %s again ON again.id = page.id%s',
        (random_page(j, true)).statement, one_of('JOIN', 'LEFT JOIN'), j.kinds[1], one_of('', ' AND NOT again.hidden')), false);
    WHEN 'count of a subquery' THEN
      RETURN assembled('{count(*)}', format('FROM (%s) s', one_of(random_values(j.kinds[1], 1),
        format('SELECT %s%s %s', one_of('', 'DISTINCT '), commas(outputs), clauses(j)))), true);
  END CASE;
END $$;

CREATE FUNCTION random_statement(shape text) RETURNS drawn_statement LANGUAGE plpgsql AS $$
DECLARE
  is_page boolean := shape IN ('page', 'page in a subquery');
  kind text := CASE WHEN is_page AND chance(0.6) THEN 'item' ELSE some_kind() END;
  j drawn_join;
  cte text := '';
  result drawn_statement;
  written text;
  number text;
BEGIN
  PERFORM setval('aliases', 1, false);
  j := random_join(kind, one_of('0', '0', '1', '1', '1', '2')::int, is_page OR chance(0.35));
  IF shape <> 'set operation' AND chance(0.12) THEN
    cte := CASE WHEN kind <> 'item' AND chance(0.6) THEN 'WITH RECURSIVE ' || random_recursion('chosen', kind)
                ELSE format('WITH chosen(id) AS %s(%s)', one_of('', 'MATERIALIZED '), random_values(kind, 0)) END || form('CTE') || ' ';
    IF chance(0.5) THEN
      j.tables := format('%s JOIN chosen ON chosen.id = %s', j.tables, j.root);
    ELSE
      j.conditions := j.conditions || format('%s IN (SELECT id FROM chosen)', j.root);
    END IF;
  END IF;
  result := statement_of_shape(shape, j);
  result.statement := cte || result.statement;
  result.as_set := cte || result.as_set;

  result.forms := ARRAY(SELECT DISTINCT m[1] FROM regexp_matches(result.statement, '/\*(.+?)\*/', 'g') m);
  result.statement := regexp_replace(result.statement, '/\*.+?\*/', '', 'g');
  result.as_set := regexp_replace(result.as_set, '/\*.+?\*/', '', 'g');
  result.parameters := '{}';
  LOOP
    written := substring(result.statement, '<[][a-z]+#\d>');
    EXIT WHEN written IS NULL;
    kind := substring(written, '<(.*)#');
    result.parameters := result.parameters || kind;
    number := format('$%s::%s', cardinality(result.parameters), parameter_type(kind));
    result.statement := replace(result.statement, written, number);
    result.as_set := replace(result.as_set, written, number);
  END LOOP;
  RETURN result;
END $$;
