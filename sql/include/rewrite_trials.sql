-- For test/tap/rewrite_random.pl. try_rounds sends random statements with the rewrite on and off, and
-- fills `runs` and `faults`. A run's relation says how the statement stands to the index's query.
\i sql/include/rewrite_oracle.sql
\i sql/include/random_statements.sql
\i sql/include/random_spellings.sql
SET plan_cache_mode = force_generic_plan;

CREATE TABLE runs (relation text, indexed text, statement text, prepared boolean, served boolean, pending boolean, rows int);
CREATE TABLE faults (indexed text, statement text, fault text);

-- Null if the statement raises an error, as a near miss may.
CREATE FUNCTION expected_rows(statement text, ordered boolean) RETURNS text[] LANGUAGE plpgsql AS $$
BEGIN
  RETURN rows_of(statement, false, ordered);
EXCEPTION WHEN data_exception OR cardinality_violation OR syntax_error_or_access_rule_violation
               OR feature_not_supported THEN
  RETURN NULL;
END $$;

-- Sends a statement with literals and then as a prepared one. A strategy other than auto makes the
-- planner use an index wherever it can.
CREATE PROCEDURE try_statement(indexed text, relation text, drawn drawn_statement, pending boolean)
LANGUAGE plpgsql AS $$
DECLARE
  arguments text[];
  sent text;
  expected text[];
  actual text[];
BEGIN
  DEALLOCATE ALL;
  FOR request IN 1 .. 3 LOOP
    arguments := random_arguments(drawn);
    sent := drawn.statement;
    FOR i IN REVERSE cardinality(arguments) .. 1 LOOP
      sent := replace(sent, '$' || i, arguments[i]);
    END LOOP;
    expected := expected_rows(sent, drawn.ordered);
    EXIT WHEN expected IS NULL;
    IF request = 2 THEN
      EXECUTE 'PREPARE tested AS ' || drawn.statement;
    END IF;
    IF request > 1 THEN
      sent := 'EXECUTE tested' || coalesce('(' || nullif(commas(arguments), '') || ')', '');
    END IF;
    PERFORM set_config('cqap.strategy', one_of('direct', 'panda'), true);
    actual := rows_of(sent, true, drawn.ordered);
    ASSERT actual = expected, format('(%s) gives %s and not %s', commas(arguments), actual, expected);
    INSERT INTO runs VALUES (relation, indexed, drawn.statement, request > 1, answered_by(sent) = 'tested', pending,
                             cardinality(expected));
  END LOOP;
EXCEPTION WHEN OTHERS OR assert_failure THEN
  -- Whether a scalar subquery with two rows is run at all depends on the plan.
  IF relation <> 'near miss' OR SQLSTATE <> '21000' THEN
    INSERT INTO faults VALUES (indexed, drawn.statement, SQLERRM);
  END IF;
END $$;

CREATE PROCEDURE try_own_text(shape text) LANGUAGE plpgsql AS $$
DECLARE
  drawn constant drawn_statement := random_statement(shape);
BEGIN
  IF (SELECT reason IS NULL FROM cqap_build('tested', drawn.statement, one_of('0', '400 rows', '4MB'))) THEN
    CALL try_statement(drawn.statement, 'own text', drawn, false);
    CALL change_tables();
    CALL try_statement(drawn.statement, 'own text', drawn, true);
    FOR i IN 1 .. 3 LOOP
      EXIT WHEN drawn.statement ~ 'RECURSIVE';  -- a near miss of it might never end
      CALL try_statement(drawn.statement, 'near miss', near_miss(drawn), true);
    END LOOP;
  END IF;
  PERFORM cqap_drop('tested');
END $$;

CREATE PROCEDURE try_spellings() LANGUAGE plpgsql AS $$
DECLARE
  star constant star := random_star();
  question constant text := some_question();
  indexed text := (spelled(star, question)).statement;
BEGIN
  PERFORM cqap_build('tested', indexed, one_of('0', '400 rows', '4MB'));
  FOR i IN 1 .. 2 LOOP
    CALL try_statement(indexed, 'another spelling', spelled(star, question), i > 1);
    CALL try_statement(indexed, 'another question', spelled(star, some_question()), i > 1);
    CALL try_statement(indexed, 'near miss', near_miss(spelled(star, question)), i > 1);
    CALL change_tables();
  END LOOP;
  PERFORM cqap_drop('tested');

  indexed := (spelled(star, 'rows', plainly => true)).statement;
  PERFORM cqap_build('tested', indexed, one_of('0', '400 rows', '4MB'));
  FOR i IN 1 .. 6 LOOP
    CALL try_statement(indexed, 'a part', spelled(with_more(star), some_question()), i > 3);
    CALL try_statement(indexed, 'near miss', near_miss(spelled(with_more(star), 'rows')), i > 3);
    IF i = 3 THEN
      CALL change_tables();
    END IF;
  END LOOP;
  PERFORM cqap_drop('tested');
END $$;

CREATE PROCEDURE try_rounds(rounds int) LANGUAGE plpgsql AS $$
DECLARE
  shape text;
BEGIN
  FOR i IN 1 .. rounds LOOP
    CALL make_tables();
    FOREACH shape IN ARRAY ARRAY(TABLE shapes) LOOP
      CALL try_own_text(shape);
      COMMIT;
    END LOOP;
    FOR j IN 1 .. 5 LOOP
      CALL try_spellings();
      COMMIT;
    END LOOP;
  END LOOP;
END $$;
