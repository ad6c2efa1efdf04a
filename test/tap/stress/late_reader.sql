-- The snapshot is up to three seconds old at its first use, and holds no lock meanwhile.
\set draw random(1, 1000000000)
\set pause random(1, 3000)
BEGIN ISOLATION LEVEL REPEATABLE READ;
SELECT 1;
\sleep :pause ms
SELECT compare(node(:draw), node(:draw + 1));
COMMIT;
SELECT compare(node(:draw + 2), node(:draw + 3));
