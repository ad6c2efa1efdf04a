-- Prints a line if a loop has left debug_discard_caches off. See discard_caches.sql.
SELECT format('SELECT %L', name || ' was left off') FROM pg_settings
WHERE name = 'debug_discard_caches' AND setting <> reset_val \gexec
