-- A music service, with the keys and B-trees that a careful user would give it. Every value is
-- generated. The setting bench.scale multiplies the tables' sizes.
SELECT setseed(0.5);

CREATE FUNCTION scaled(n int) RETURNS int STABLE
  RETURN greatest(n * coalesce(current_setting('bench.scale', true), '1')::float8, 20);
CREATE FUNCTION evenly(n int) RETURNS int RETURN 1 + floor(scaled(n) * random());
-- Zipf's law with a flattened head: the kth most popular is drawn in proportion to 1 / (k + 3).
-- Multiplying by a prime spreads the popular ones over the range of keys.
CREATE FUNCTION popular(n int) RETURNS int
  RETURN 1 + floor(4 * (1 + scaled(n) / 4.0::float8) ^ random() - 4)::bigint * 1000003 % scaled(n);
CREATE FUNCTION listener_key(n int) RETURNS uuid IMMUTABLE RETURN md5(n::text)::uuid;

CREATE TABLE artists (id bigint PRIMARY KEY, slug text NOT NULL UNIQUE, country text NOT NULL, verified boolean NOT NULL);
INSERT INTO artists SELECT n, 'artist-' || n, 'C' || floor(60 * random() ^ 3), random() < 0.7
FROM generate_series(1, scaled(20000)) n;

CREATE TABLE tracks (id bigint PRIMARY KEY, artist_id bigint NOT NULL, title text NOT NULL, released date NOT NULL,
                     plays int NOT NULL, seconds smallint NOT NULL, lyrics text, withdrawn boolean NOT NULL);
INSERT INTO tracks
SELECT n, CASE WHEN random() < 0.3 THEN popular(20000) ELSE evenly(20000) END, 'Track ' || md5(n::text),
       date '1990-01-01' + floor(12000 * sqrt(random()))::int, floor(1e6 * random() ^ 8), 90 + floor(400 * random()),
       repeat(md5((-n)::text), 6), random() < 0.03
FROM generate_series(1, scaled(200000)) n;

CREATE TABLE moods (id int PRIMARY KEY, slug text NOT NULL UNIQUE);
INSERT INTO moods SELECT n, substr(md5(n::text), 1, 4) || '-' || n FROM generate_series(1, scaled(3000)) n;
CREATE TABLE track_moods AS
SELECT DISTINCT id AS track_id, popular(3000) AS mood_id FROM tracks, generate_series(1, 7) ORDER BY 1, 2;

CREATE TABLE listeners (id uuid PRIMARY KEY, handle text NOT NULL UNIQUE, suspended boolean NOT NULL);
INSERT INTO listeners SELECT listener_key(n), 'listener' || n, random() < 0.02 FROM generate_series(1, scaled(50000)) n;
CREATE TABLE subscriptions AS
SELECT DISTINCT listener_key(CASE WHEN random() < 0.2 THEN popular(50000) ELSE evenly(50000) END) AS listener_id,
       popular(20000)::bigint AS artist_id
FROM generate_series(1, scaled(700000)) ORDER BY 1, 2;
CREATE TABLE mutes AS SELECT * FROM subscriptions WHERE random() < 0.03;

CREATE TABLE playlist_tracks AS
SELECT playlist_id, track_id, 1 + floor(9 * random() ^ 4)::int AS repeats
FROM (SELECT DISTINCT evenly(40000), popular(200000)::bigint FROM generate_series(1, scaled(1000000)) ORDER BY 1, 2)
  drawn(playlist_id, track_id);

-- Imprints belong to larger ones, in trees. Staff may edit what their imprint, or one under it, holds.
CREATE TABLE imprints (id int PRIMARY KEY, parent_id int);
INSERT INTO imprints SELECT n, CASE WHEN n > 10 THEN 1 + floor((n - 1) * random()) END FROM generate_series(1, scaled(4000)) n;
CREATE TABLE staff AS
SELECT DISTINCT listener_key(evenly(2000)) AS listener_id, 1 + floor(scaled(4000) * random() ^ 2)::int AS imprint_id
FROM generate_series(1, scaled(8000)) ORDER BY 1, 2;
CREATE TABLE rights AS
SELECT DISTINCT evenly(4000) AS imprint_id, id AS track_id FROM tracks, generate_series(1, 2) ORDER BY 1, 2;

ALTER TABLE tracks ADD FOREIGN KEY (artist_id) REFERENCES artists;
ALTER TABLE track_moods ADD PRIMARY KEY (track_id, mood_id),
  ADD FOREIGN KEY (track_id) REFERENCES tracks, ADD FOREIGN KEY (mood_id) REFERENCES moods;
ALTER TABLE subscriptions ADD PRIMARY KEY (listener_id, artist_id),
  ADD FOREIGN KEY (listener_id) REFERENCES listeners, ADD FOREIGN KEY (artist_id) REFERENCES artists;
ALTER TABLE mutes ADD PRIMARY KEY (listener_id, artist_id);
ALTER TABLE playlist_tracks ADD PRIMARY KEY (playlist_id, track_id), ADD FOREIGN KEY (track_id) REFERENCES tracks;
ALTER TABLE staff ADD PRIMARY KEY (listener_id, imprint_id);
ALTER TABLE rights ADD PRIMARY KEY (imprint_id, track_id);
CREATE INDEX ON tracks (released, id);
CREATE INDEX ON tracks (plays, id);
CREATE INDEX ON tracks (artist_id, released, id);
CREATE INDEX ON moods (slug text_pattern_ops);
CREATE INDEX ON track_moods (mood_id, track_id);
CREATE INDEX ON subscriptions (artist_id, listener_id);
CREATE INDEX ON playlist_tracks (track_id, playlist_id) INCLUDE (repeats);
CREATE INDEX ON imprints (parent_id, id);
CREATE INDEX ON rights (track_id, imprint_id);

-- Arguments. A key is asked for about as often as it has rows.
CREATE FUNCTION a_mood() RETURNS int RETURN popular(3000);
CREATE FUNCTION a_mood_slug() RETURNS text RETURN (SELECT slug FROM moods WHERE id = (SELECT a_mood()));
CREATE FUNCTION some_moods(n int) RETURNS int[] RETURN ARRAY(SELECT DISTINCT a_mood() FROM generate_series(1, n));
CREATE FUNCTION an_artist() RETURNS bigint RETURN popular(20000);
CREATE FUNCTION some_artists(n int) RETURNS bigint[] RETURN ARRAY(SELECT DISTINCT an_artist() FROM generate_series(1, n));
CREATE FUNCTION a_track() RETURNS bigint RETURN popular(200000);
CREATE FUNCTION a_day() RETURNS date RETURN date '1990-01-01' + floor(12000 * sqrt(random()))::int;
CREATE FUNCTION a_listener() RETURNS uuid
  RETURN listener_key(CASE WHEN random() < 0.2 THEN popular(50000) ELSE evenly(50000) END);
CREATE FUNCTION an_editor() RETURNS uuid RETURN listener_key(evenly(2000));
