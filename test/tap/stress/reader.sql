-- The pause lets writers and refreshes commit under the reader's snapshot. A standby refuses
-- SERIALIZABLE.
\set draw random(1, 1000000000)
\set strategy random(1, 4)
\set level random(1 + :on_standby, 6)
\if :level = 1
BEGIN ISOLATION LEVEL SERIALIZABLE;
\elif :level <= 3
BEGIN ISOLATION LEVEL REPEATABLE READ;
\else
BEGIN;
\endif
SELECT set_config('cqap.strategy', (ARRAY['auto', 'auto', 'direct', 'panda'])[:strategy], true);
SELECT compare(node(:draw), node(:draw + 1));
\sleep 5 ms
\if :client_id % 2 = 0
SELECT compare(node(:draw + 2), node(:draw + 3));
\else
SELECT compare_rewritten(node(:draw + 2), node(:draw + 3));
\endif
COMMIT;
