-- Random choices for the property tests. All follow from setseed().

CREATE OR REPLACE FUNCTION draw(low int, high int) RETURNS int
  RETURN low + floor(random() * (high - low + 1));
CREATE OR REPLACE FUNCTION one_of(VARIADIC choices text[]) RETURNS text
  RETURN choices[draw(1, cardinality(choices))];
CREATE OR REPLACE FUNCTION chance(probability float8) RETURNS boolean RETURN random() < probability;
