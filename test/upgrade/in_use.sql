-- What an application goes on doing after an upgrade. Nobody calls cqap_refresh.

-- Plain SQL may answer at first, if this release cannot read what the earlier one stored.
CALL check_definitions();
CALL check_answers();
CALL write();
CALL check_answers();
BEGIN;
CALL write();
CALL check_answers();
ROLLBACK;

CALL await_worker();
CALL check_indexes_answer();
CALL write();
CALL check_indexes_answer();
CALL check_definitions();
