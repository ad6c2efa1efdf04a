-- One transaction to a line, most of which are cancelled. What a cancel leaves behind in the
-- backend must not spoil the next comparison. These writes have ids of their own.
SELECT count(compare(node(i), node(-i))) FROM generate_series(1, 5) i
INSERT INTO edges SELECT i, node(i), node((random() * 1e6)::int) FROM generate_series(9000, 9049) i ON CONFLICT (id) DO UPDATE SET dst = excluded.dst; SELECT compare(0, 1)
SELECT count(*) FROM cqap_answer_batch('middles', ARRAY(SELECT node(i) FROM generate_series(1, 300) i), ARRAY(SELECT node(-i) FROM generate_series(1, 300) i)) AS t(n bigint, dst int)
SELECT compare_links(0, 0)
DELETE FROM edges WHERE id BETWEEN 9000 AND 9020; SELECT compare(1, 0)
SELECT count(reason) FROM cqap_indexes
SELECT compare(0, 0)
SELECT FROM cqap_refresh('middles')
SELECT compare(1, 1)
SELECT cqap_fold('three_hops')
SELECT compare_rewritten(0, 2)
-- The cast fails on any finding, and shows it. A refresh may send the request to plain SQL.
SELECT detail::int FROM cqap_check('middles', 3) WHERE kind <> 'state'
