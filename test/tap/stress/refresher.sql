-- Refreshes and folds. "mutuals" is left to the worker, which also competes for the other two.
\set index random(1, 2)
\set luck random(1, 1000000000)
\set level random(1, 6)
\if :level = 1
BEGIN ISOLATION LEVEL SERIALIZABLE;
\elif :level <= 3
BEGIN ISOLATION LEVEL REPEATABLE READ;
\else
BEGIN;
\endif
SAVEPOINT s;
\if :luck % 4 = 0
SELECT nextval('refreshes_by_hand') FROM cqap_refresh((ARRAY['three_hops', 'middles'])[:index]);
\else
SELECT nextval('folds_by_hand') WHERE cqap_fold((ARRAY['three_hops', 'middles'])[:index]) > 0;
\endif
SELECT compare(node(:luck), node(:luck + 1));
\if :luck % 5 = 0
ROLLBACK TO s;
SELECT compare(node(:luck), node(:luck + 1));
\endif
COMMIT;
