\i sql/include/still_discarding.sql
SET client_min_messages = warning;
DROP SCHEMA query_test CASCADE;
DROP EXTENSION cqap CASCADE;
