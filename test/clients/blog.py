"""What the tests of the two ORMs share: the data of a blog, and a way to see who answered."""
import json
from collections import Counter

POSTS = range(1, 20001)
TAGS = range(1, 41)

# Written by hand, and so in other words than either ORM's.
INDEXES = {
    "by_ids": """SELECT post_id FROM post_tags one JOIN post_tags other USING (post_id)
                 WHERE other.tag_id = $2 AND $1 = one.tag_id""",
}

# auto_explain sends the client the plan of each statement that it has run.
SHOW_PLANS = """LOAD 'auto_explain';
    SET auto_explain.log_analyze = on; SET auto_explain.log_format = json;
    SET auto_explain.log_level = warning; SET auto_explain.log_min_duration = 0"""


def tags_of(post):
    return [tag for tag in TAGS if post % tag == 0]


def tag_name(tag):
    return f"tag {tag}"


def score_of(post):
    return post * 37 % 100


def posts_with(*tags):
    return [post for post in POSTS if all(post % tag == 0 for tag in tags)]


def commonest_tags(posts, how_many):
    counts = Counter(tag for post in posts for tag in tags_of(post))
    ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    return [(tag_name(tag), count) for tag, count in ranked[:how_many]]


class LastNotice:
    """Takes the place of psycopg2's list of notices, which SQLAlchemy would empty."""

    def append(self, notice):
        self.text = notice


def prepare(connection):
    """Builds the indexes over a psycopg2 connection, once the tables are loaded."""
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE")
        for name, query in INDEXES.items():
            cursor.execute("SELECT FROM cqap_build(%s, %s)", (name, query))
        cursor.execute(SHOW_PLANS)
    connection.notices = LastNotice()


def nodes_of(plan):
    yield plan
    for child in plan.get("Plans", []):
        yield from nodes_of(child)


def answered_by(connection):
    """The indexes that answered the last statement of a psycopg2 connection."""
    notice = connection.notices.text
    plan = json.loads(notice.partition("plan:")[2])["Plan"]
    return {
        node["Index"]
        for node in nodes_of(plan)
        if node.get("Custom Plan Provider") == "cqap"
        and node["Actual Loops"] > 0
        and node["Plain SQL Requests"] == 0
    }
