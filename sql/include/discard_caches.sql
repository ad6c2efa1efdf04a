-- Under debug_discard_caches a request takes about a second, and the suite makes tens of thousands.
-- So the later rounds of a loop, and a statement that itself loops over many rows or samples, come
-- between discard_caches(false) and discard_caches(true), which returns to the server's setting.
-- Their results are checked all the same. With test.discard_always=on, they discard too.
-- The functions of the oracle, which call nothing of cqap's, turn it off for themselves.
CREATE FUNCTION discard_caches(wanted boolean) RETURNS text STABLE SECURITY DEFINER
RETURN set_config('debug_discard_caches',
                  CASE WHEN NOT wanted AND current_setting('test.discard_always', true) IS DISTINCT FROM 'on' THEN '0' END,
                  false);
