-- What the music service of tables.sql asks. Each statement follows a line with its name and the
-- expressions that draw its arguments, and ends with a semicolon. The last three are easy for B-trees.

-- browse_newest(a_mood(), a_mood())
SELECT tracks.* FROM tracks
JOIN track_moods m1 ON m1.track_id = tracks.id AND m1.mood_id = $1
JOIN track_moods m2 ON m2.track_id = tracks.id AND m2.mood_id = $2
WHERE NOT withdrawn ORDER BY released DESC, tracks.id DESC LIMIT 25;

-- browse_next(a_mood(), a_mood(), a_day(), a_track())
SELECT id, title, released FROM tracks
WHERE id IN (SELECT track_id FROM track_moods WHERE mood_id = $1)
  AND id IN (SELECT track_id FROM track_moods WHERE mood_id = $2)
  AND (released < $3 OR (released = $3 AND id < $4))
ORDER BY released DESC, id DESC LIMIT 25;

-- browse_by_slugs(a_mood_slug(), a_mood_slug(), a_mood_slug())
SELECT t.id, t.title, t.plays FROM tracks t
WHERE EXISTS (SELECT 1 FROM track_moods JOIN moods ON moods.id = mood_id WHERE track_id = t.id AND slug = $1)
  AND EXISTS (SELECT 1 FROM track_moods JOIN moods ON moods.id = mood_id WHERE track_id = t.id AND slug = $2)
  AND NOT EXISTS (SELECT 1 FROM track_moods JOIN moods ON moods.id = mood_id WHERE track_id = t.id AND slug = $3)
ORDER BY t.plays DESC, t.id LIMIT 25;

-- browse_short(a_mood(), a_mood(), (120 + 200 * random())::int)
SELECT t.id, t.title, t.seconds, a.id, a.slug FROM track_moods m1 JOIN track_moods m2 USING (track_id)
JOIN tracks t ON t.id = track_id LEFT JOIN artists a ON a.id = t.artist_id AND a.verified
WHERE m1.mood_id = $1 AND m2.mood_id = $2 AND t.seconds <= $3 ORDER BY t.id LIMIT 25;

-- browse_with_total(a_mood(), a_mood())
SELECT t.id, t.title, count(*) OVER () AS matches FROM tracks t, track_moods m1, track_moods m2
WHERE m1.track_id = t.id AND m2.track_id = t.id AND m1.mood_id = $1 AND m2.mood_id = $2
ORDER BY t.plays DESC, t.id DESC LIMIT 10;

-- every_mood(some_moods(3))
SELECT t.id, t.title FROM tracks t
JOIN (SELECT track_id FROM track_moods WHERE mood_id = ANY ($1::int[])
      GROUP BY track_id HAVING count(*) = cardinality($1::int[])) matching ON matching.track_id = t.id
ORDER BY t.released DESC, t.id DESC LIMIT 25;

-- two_of_four(a_mood(), a_mood(), a_mood(), a_mood())
SELECT count(*) FROM (SELECT track_id FROM track_moods WHERE mood_id IN ($1, $2, $3, $4)
                      GROUP BY track_id HAVING count(*) >= 2) matching;

-- any_mood_count(a_mood(), some_moods(5))
SELECT count(*) FROM track_moods m
WHERE mood_id = $1 AND track_id IN (SELECT track_id FROM track_moods WHERE mood_id = ANY ($2));

-- mood_prefix(a_mood(), left(a_mood_slug(), 2) || '%')
SELECT count(DISTINCT track_id) FROM track_moods m1 JOIN track_moods m2 USING (track_id)
JOIN moods ON moods.id = m2.mood_id WHERE m1.mood_id = $1 AND moods.slug LIKE $2;

-- related_moods(a_mood_slug())
SELECT other.mood_id, count(*) AS tracks FROM track_moods chosen JOIN track_moods other USING (track_id)
WHERE chosen.mood_id = (SELECT id FROM moods WHERE slug = $1)
GROUP BY other.mood_id ORDER BY tracks DESC, other.mood_id LIMIT 12;

-- mood_summary(a_mood(), a_mood())
SELECT count(*), sum(seconds) AS seconds, min(released) AS earliest FROM tracks
JOIN track_moods m1 ON m1.track_id = id JOIN track_moods m2 ON m2.track_id = id
WHERE m1.mood_id = $1 AND m2.mood_id = $2;

-- new_releases(a_listener())
SELECT t.id, t.title, t.released FROM subscriptions s JOIN tracks t USING (artist_id)
LEFT JOIN mutes m ON m.listener_id = $1 AND m.artist_id = s.artist_id
WHERE s.listener_id = $1 AND m.artist_id IS NULL AND NOT t.withdrawn
ORDER BY t.released DESC, t.id DESC LIMIT 30;

-- shared_fans(an_artist(), an_artist())
SELECT count(*) FROM subscriptions x JOIN subscriptions y USING (listener_id) WHERE x.artist_id = $1 AND y.artist_id = $2;

-- shared_fans_page(an_artist(), an_artist())
SELECT l.id, l.handle FROM listeners l
JOIN subscriptions x ON x.listener_id = l.id JOIN subscriptions y ON y.listener_id = l.id
WHERE x.artist_id = $1 AND y.artist_id = $2 AND NOT l.suspended ORDER BY l.handle LIMIT 10;

-- fans_also_like(an_artist())
SELECT a.slug, count(*) AS fans FROM subscriptions x JOIN subscriptions y USING (listener_id)
JOIN artists a ON a.id = y.artist_id WHERE x.artist_id = $1 AND y.artist_id <> $1
GROUP BY a.id ORDER BY fans DESC, a.id LIMIT 8;

-- overlap_with_each(an_artist(), some_artists(10))
SELECT y.artist_id, count(*) AS fans FROM subscriptions x JOIN subscriptions y USING (listener_id)
WHERE x.artist_id = $1 AND y.artist_id = ANY ($2) GROUP BY y.artist_id;

-- fans_of_two_only(an_artist(), an_artist(), an_artist())
(SELECT listener_id FROM subscriptions WHERE artist_id = $1
 INTERSECT SELECT listener_id FROM subscriptions WHERE artist_id = $2)
EXCEPT SELECT listener_id FROM subscriptions WHERE artist_id = $3 ORDER BY listener_id LIMIT 100;

-- played_together(a_track(), a_track())
SELECT count(*) AS playlists, avg(x.repeats) AS repeats FROM playlist_tracks x JOIN playlist_tracks y USING (playlist_id)
WHERE x.track_id = $1 AND y.track_id = $2;

-- ever_together(a_track(), a_track(), a_track())
SELECT CASE WHEN EXISTS (SELECT 1 FROM playlist_tracks x JOIN playlist_tracks y USING (playlist_id)
                         JOIN playlist_tracks z USING (playlist_id)
                         WHERE x.track_id = $1 AND y.track_id = $2 AND z.track_id = $3) THEN 'yes' ELSE 'no' END AS answer;

-- may_edit(an_editor(), evenly(200000))
WITH RECURSIVE mine(id) AS (
  SELECT imprint_id FROM staff WHERE listener_id = $1
  UNION SELECT imprints.id FROM imprints JOIN mine ON imprints.parent_id = mine.id)
SELECT EXISTS (SELECT 1 FROM rights JOIN mine ON mine.id = imprint_id WHERE track_id = $2);

-- editable_in_mood(an_editor(), a_mood())
WITH RECURSIVE mine(id) AS (
  SELECT imprint_id FROM staff WHERE listener_id = $1
  UNION SELECT imprints.id FROM imprints JOIN mine ON imprints.parent_id = mine.id)
SELECT t.id, t.title FROM tracks t JOIN track_moods ON track_id = t.id AND mood_id = $2
WHERE EXISTS (SELECT 1 FROM rights r JOIN mine ON mine.id = r.imprint_id WHERE r.track_id = t.id)
ORDER BY t.id DESC LIMIT 25;

-- newest_of_artist(an_artist())
SELECT id, title, released FROM tracks WHERE artist_id = $1 ORDER BY released DESC, id DESC LIMIT 10;

-- moods_of_track(a_track())
SELECT slug FROM moods JOIN track_moods ON mood_id = id WHERE track_id = $1 ORDER BY slug;

-- track_and_artist(a_track())
SELECT title, lyrics, slug FROM tracks JOIN artists ON artists.id = artist_id WHERE tracks.id = $1;
