-- Writes to the partitioned source, and compares. Each client has ids of its own.
\set link :client_id * 100 + random(1, 99)
\set draw random(1, 1000000000)
\set level random(1, 6)
\if :level = 1
BEGIN ISOLATION LEVEL SERIALIZABLE;
\elif :level <= 3
BEGIN ISOLATION LEVEL REPEATABLE READ;
\else
BEGIN;
\endif
\if :draw % 4 > 0
CALL move_link(:link, :draw);
\endif
\sleep 2 ms
SELECT compare_links(node(:draw, 10), node(:draw + 1, 10));
COMMIT;
