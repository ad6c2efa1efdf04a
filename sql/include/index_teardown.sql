RESET ROLE;
\i sql/include/still_discarding.sql
SET client_min_messages = warning;
DROP SCHEMA index_test CASCADE;
DROP EXTENSION IF EXISTS cqap CASCADE;
