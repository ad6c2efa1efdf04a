\echo Use "ALTER EXTENSION cqap UPDATE" to load this file. \quit

-- Users' objects may depend on any object of 1.0, so nothing is dropped here. The library is
-- installed before this script runs, and must work without what it adds.

-- Why plain SQL answers

-- Finding the reason means reading the pending changes. As a function of its own, it is evaluated
-- only by the queries that use the column.
CREATE FUNCTION cqap_reason(schema name, name name)
RETURNS text AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT COST 1000;

CREATE OR REPLACE VIEW cqap_indexes AS
SELECT i.*, cqap_reason(i.schema, i.name) AS reason FROM cqap_list() i;

-- Folding pending changes, which the worker also does by itself

CREATE FUNCTION cqap_fold(name text) RETURNS bigint AS 'MODULE_PATHNAME' LANGUAGE c;

-- Following a new partition or child table without a refresh

CREATE FUNCTION cqap_capture_new_leaves() RETURNS event_trigger AS 'MODULE_PATHNAME' LANGUAGE c;
CREATE EVENT TRIGGER cqap_capture_new_leaves ON ddl_command_end
WHEN TAG IN ('CREATE TABLE', 'ALTER TABLE') EXECUTE FUNCTION cqap_capture_new_leaves();
ALTER EVENT TRIGGER cqap_capture_new_leaves ENABLE ALWAYS;

-- Untyped bind parameters

-- PostgreSQL infers no type for a parameter that is passed as "any". With these it infers text.
CREATE FUNCTION cqap_answer(name text, VARIADIC args text[]) RETURNS SETOF record
AS 'MODULE_PATHNAME', 'cqap_answer_text' LANGUAGE c STABLE PARALLEL SAFE COST 10 ROWS 10;
CREATE FUNCTION cqap_answer_batch(name text, VARIADIC args text[]) RETURNS SETOF record
AS 'MODULE_PATHNAME', 'cqap_answer_batch_text' LANGUAGE c STABLE PARALLEL SAFE COST 10;
CREATE FUNCTION cqap_explain(name text, VARIADIC args text[]) RETURNS jsonb
AS 'MODULE_PATHNAME', 'cqap_explain_text' LANGUAGE c STABLE PARALLEL SAFE COST 10;

-- "char" casts to text without being a string type, so it would fit text and "any" equally well.
CREATE FUNCTION cqap_answer(name text, VARIADIC args "char"[]) RETURNS SETOF record
AS 'MODULE_PATHNAME', 'cqap_answer_text' LANGUAGE c STABLE PARALLEL SAFE COST 10 ROWS 10;
CREATE FUNCTION cqap_explain(name text, VARIADIC args "char"[]) RETURNS jsonb
AS 'MODULE_PATHNAME', 'cqap_explain_text' LANGUAGE c STABLE PARALLEL SAFE COST 10;

-- Using indexes for ordinary statements

CREATE FUNCTION cqap_matches(query text)
RETURNS TABLE (name name, schema name, used boolean, reason text)
AS 'MODULE_PATHNAME' LANGUAGE c ROWS 5;

CREATE FUNCTION cqap_candidates()
RETURNS TABLE (query text, calls bigint, total_ms float8, served_by name)
AS 'MODULE_PATHNAME' LANGUAGE c ROWS 20;

CREATE FUNCTION cqap_support(internal) RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
ALTER FUNCTION cqap_rows(regprocedure) SUPPORT cqap_support;
ALTER FUNCTION cqap_rows(regprocedure, "any") SUPPORT cqap_support;
ALTER FUNCTION cqap_column(regprocedure, anyelement) SUPPORT cqap_support;
ALTER FUNCTION cqap_column(regprocedure, anyelement, "any") SUPPORT cqap_support;

-- Getting along with DDL

-- Takes the locks for dropping an index in an order that cannot deadlock with a writer, and says
-- what to do when an index keeps a column's type from being changed.
CREATE FUNCTION cqap_before_ddl() RETURNS event_trigger AS 'MODULE_PATHNAME' LANGUAGE c;
CREATE EVENT TRIGGER cqap_before_ddl ON ddl_command_start
WHEN TAG IN (
    'ALTER TABLE', 'ALTER TYPE',
    'DROP AGGREGATE', 'DROP CAST', 'DROP COLLATION', 'DROP DOMAIN', 'DROP EXTENSION',
    'DROP FUNCTION', 'DROP LANGUAGE', 'DROP MATERIALIZED VIEW', 'DROP OPERATOR',
    'DROP OPERATOR CLASS', 'DROP OPERATOR FAMILY', 'DROP OWNED', 'DROP ROUTINE', 'DROP SCHEMA',
    'DROP SEQUENCE', 'DROP TABLE', 'DROP TEXT SEARCH CONFIGURATION', 'DROP TEXT SEARCH DICTIONARY',
    'DROP TYPE', 'DROP VIEW')
EXECUTE FUNCTION cqap_before_ddl();
ALTER EVENT TRIGGER cqap_before_ddl ENABLE ALWAYS;

-- Warns that a publication FOR ALL TABLES lists the tables of indexes.
CREATE FUNCTION cqap_after_publication() RETURNS event_trigger AS 'MODULE_PATHNAME' LANGUAGE c;
CREATE EVENT TRIGGER cqap_after_publication ON ddl_command_end WHEN TAG IN ('CREATE PUBLICATION')
EXECUTE FUNCTION cqap_after_publication();
