-- One join in many spellings, and near misses of a statement. It needs random_statements.sql.
--
--   random_star()              a join of two or three legs, which meet in an entity's key
--   with_more(star)            the same with further legs and conditions
--   spelled(star, question)    a statement that asks some_question() about it
--   near_miss(drawn)           a statement with one word changed

-- A leg goes over one or two links to a column that a parameter fixes.
CREATE TYPE leg AS (links links[], filter text, fixed_by text);
CREATE TYPE star AS (kind text, legs leg[], entity_test text);

CREATE FUNCTION some_question() RETURNS text RETURN one_of('rows', 'distinct rows', 'count', 'distinct count',
  'exists', 'page', 'page of entities', 'aggregates', 'facets', 'window');

CREATE FUNCTION random_leg(kind text) RETURNS leg LANGUAGE plpgsql AS $$
DECLARE
  first constant links := some_link(kind);
BEGIN
  RETURN (CASE WHEN chance(0.2) THEN ARRAY[first, some_link(first.far_kind)] ELSE ARRAY[first] END,
          CASE WHEN chance(0.2) THEN one_of('@.weight > 0', '@.weight IS NOT NULL', '@.weight <> 2') END, 'value')::leg;
END $$;

CREATE FUNCTION random_star() RETURNS star LANGUAGE plpgsql AS $$
DECLARE
  kind constant text := some_kind();
  first constant leg := random_leg(kind);
  legs leg[] := ARRAY[first, CASE WHEN chance(0.5) THEN first ELSE random_leg(kind) END];
BEGIN
  IF chance(0.2) THEN
    legs := legs || random_leg(kind);
  END IF;
  RETURN (kind, legs, NULL)::star;
END $$;

CREATE FUNCTION with_more(star star) RETURNS star LANGUAGE plpgsql AS $$
DECLARE
  leg leg;
BEGIN
  FOR i IN 1 .. cardinality(star.legs) LOOP
    leg := star.legs[i];
    leg.fixed_by := one_of('value', 'value', 'value', 'array', 'name', 'scalar subquery');
    IF chance(0.1) THEN
      leg.filter := CASE leg.filter WHEN '@.weight > 0' THEN '1 < @.weight'
                    ELSE concat_ws(' AND ', leg.filter, '@.weight < 4') END;
    END IF;
    star.legs[i] := leg;
  END LOOP;
  IF chance(0.3) THEN
    leg := random_leg(star.kind);
    leg.fixed_by := one_of('value', 'array', 'none');
    star.legs := star.legs || leg;
  END IF;
  star.entity_test := one_of('NOT e.hidden', 'e.weight >= 1', NULL, NULL);
  RETURN star;
END $$;

CREATE FUNCTION shuffled(items text[], separator text) RETURNS text
  RETURN (SELECT string_agg(item, separator ORDER BY random()) FROM unnest(items) item);
CREATE FUNCTION equated(one text, other text) RETURNS text
  RETURN format(one_of('%s = %s', '%2$s = %1$s'), one, other);

-- The tables and conditions of the nth leg, whose parameter is $n.
CREATE FUNCTION parts_of(leg leg, n int, OUT tables text[], OUT conditions text[], OUT near text, OUT parameter text)
LANGUAGE plpgsql AS $$
DECLARE
  link links;
  alias text;
  far text;
BEGIN
  FOREACH link IN ARRAY leg.links LOOP
    alias := new_alias(link.name);
    tables := tables || format('%s %s', link.name, alias);
    IF near IS NULL THEN
      near := alias || '.' || link.near;
      conditions := array_remove(ARRAY[replace(leg.filter, '@', alias)], NULL);
    ELSE
      conditions := conditions || equated(far, alias || '.' || link.near);
    END IF;
    far := alias || '.' || link.far;
  END LOOP;
  parameter := CASE leg.fixed_by WHEN 'array' THEN link.far_kind || '[]' WHEN 'name' THEN 'name'
                           WHEN 'scalar subquery' THEN 'name' ELSE link.far_kind END;
  alias := new_alias(link.far_kind);
  IF leg.fixed_by = 'name' THEN
    tables := tables || format('%s %s', link.far_kind, alias);
    conditions := conditions || equated(far, alias || '.id');
    far := alias || '.name';
  END IF;
  conditions := conditions || replace(CASE leg.fixed_by
    WHEN 'array' THEN far || ' = ANY (@)'
    WHEN 'scalar subquery' THEN format('%s = (SELECT id FROM %s WHERE name = @)', far, link.far_kind)
    ELSE equated(far, '@') END, '@', format('$%s::%s', n, parameter_type(parameter)));
END $$;

-- With `plainly`, the statement has only the legs' tables, all in FROM.
CREATE FUNCTION spelled(star star, question text, plainly boolean DEFAULT false) RETURNS drawn_statement
LANGUAGE plpgsql AS $$
DECLARE
  facet constant links := some_link(star.kind);
  parts record;
  tables text[] := '{}';
  conditions text[] := '{}';
  roots text[] := '{}';
  parameters text[] := '{}';
  root text;
  leg leg;
BEGIN
  IF star.entity_test IS NOT NULL OR question IN ('page of entities', 'aggregates') THEN
    tables := ARRAY[star.kind || ' e'];
    conditions := array_remove(ARRAY[star.entity_test], NULL);
    roots := '{e.id}';
  END IF;
  FOR n IN 1 .. cardinality(star.legs) LOOP
    leg := star.legs[n];
    parts := parts_of(leg, n);
    parameters := parameters || parts.parameter;
    root := roots[draw(1, cardinality(roots))];
    IF root IS NULL OR (leg.fixed_by <> 'none' AND (plainly OR chance(0.6))) THEN
      tables := tables || parts.tables;
      conditions := conditions || parts.conditions;
      IF root IS NOT NULL THEN
        conditions := conditions || equated(root, parts.near);
      END IF;
      roots := roots || parts.near;
    ELSIF leg.fixed_by <> 'none' AND chance(0.5) THEN
      conditions := conditions || format('%s IN (SELECT %s FROM %s WHERE %s)', root, parts.near,
                                         shuffled(parts.tables, ', '), shuffled(parts.conditions, ' AND '));
    ELSE
      conditions := conditions || format('%sEXISTS (SELECT 1 FROM %s WHERE %s)', CASE leg.fixed_by WHEN 'none' THEN 'NOT ' END,
        shuffled(parts.tables, ', '), shuffled(parts.conditions || equated(root, parts.near), ' AND '));
    END IF;
  END LOOP;
  root := roots[draw(1, cardinality(roots))];
  IF question = 'facets' THEN
    tables := tables || (facet.name || ' facet');
    conditions := conditions || equated(root, 'facet.' || facet.near);
  END IF;
  RETURN (format(CASE question
      WHEN 'rows' THEN 'SELECT %s %s'
      WHEN 'distinct rows' THEN 'SELECT DISTINCT %s %s'
      WHEN 'count' THEN 'SELECT count(*) %2$s'
      WHEN 'distinct count' THEN 'SELECT count(DISTINCT %s) %s'
      WHEN 'exists' THEN 'SELECT EXISTS (SELECT %2$s)'
      WHEN 'page' THEN 'SELECT %s %s ORDER BY 1' || some_direction() || ' LIMIT 3'
      WHEN 'page of entities' THEN 'SELECT e.id, e.name %2$s ORDER BY ' || one_of('e.id', 'e.day DESC, e.id') || ' LIMIT 3'
      WHEN 'aggregates' THEN 'SELECT count(*), max(e.day), sum(e.weight) %2$s'
      WHEN 'facets' THEN 'SELECT facet.' || facet.far || ', count(*) %2$s GROUP BY 1'
      WHEN 'window' THEN 'SELECT %s, count(*) OVER () %s' END,
    root, format('FROM %s WHERE %s', shuffled(tables, ', '), shuffled(conditions, ' AND '))),
    NULL, question LIKE 'page%', parameters, NULL)::drawn_statement;
END $$;

-- The result may not be valid SQL.
CREATE FUNCTION near_miss(drawn drawn_statement) RETURNS drawn_statement LANGUAGE plpgsql AS $$
DECLARE
  change record;
BEGIN
  SELECT * INTO change FROM (VALUES
    (' = \$', ' <> $'), (' = ([a-z]\d+\.\w+)', ' = nullif(\1, \1)'),
    (' AND (?=\w+\.weight|NOT \w+\.hidden)', ' AND NOT '), ('\mtagging ', 'mention '),
    ('\mmention ', 'tagging '), ('\.person\M', '.other'), ('\.other\M', '.person'), (' > 0', ' > -1'), (' > 0', ' >= 0'),
    (' <> ', ' = '), ('IS NOT NULL', 'IS NULL'), ('NOT (?=\w+\.hidden)', ''), ('NOT EXISTS', 'EXISTS'),
    ('(?<!NOT) EXISTS', ' NOT EXISTS'), ('NOT IN', 'IN'), ('(?<!NOT) IN \(', ' NOT IN ('), ('= ANY', '= ALL'),
    ('(?<!LEFT) JOIN', ' LEFT JOIN'), ('LEFT JOIN', 'JOIN'), ('DISTINCT (?!ON|FROM)', ''), (' DESC', ''),
    ('UNION(?! ALL)', 'INTERSECT'), ('INTERSECT', 'EXCEPT'), ('EXCEPT', 'EXCEPT ALL'), ('max\(', 'min('),
    ('count\(\*\) > ', 'count(*) >= '), (' < ', ' <= '), (' >= ', ' > '), (' = (?=[a-z]\d)', ' IS NOT DISTINCT FROM ')
  ) changes(pattern, replacement) WHERE drawn.statement ~ pattern ORDER BY random() LIMIT 1;
  IF FOUND THEN
    drawn.statement := regexp_replace(drawn.statement, change.pattern, change.replacement, 1,
                                      draw(1, regexp_count(drawn.statement, change.pattern)));
  END IF;
  RETURN drawn;
END $$;
