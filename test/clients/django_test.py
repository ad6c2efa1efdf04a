"""Django's querysets use a cqap index, with no word of cqap in the application."""
import os
import unittest

import django
from django.conf import settings
from django.db import connection, models, transaction
from django.db.models import Count, Exists, Max, OuterRef

import blog

settings.configure(
    DATABASES={
        "default": {"ENGINE": "django.db.backends.postgresql", "NAME": os.environ["PGDATABASE"]}
    },
    DEFAULT_AUTO_FIELD="django.db.models.AutoField",
)
django.setup()


class Tag(models.Model):
    name = models.CharField(max_length=40, unique=True)

    class Meta:
        app_label = "blog"
        db_table = "tags"


class Post(models.Model):
    title = models.CharField(max_length=200)
    score = models.IntegerField()
    tags = models.ManyToManyField(Tag, db_table="post_tags")

    class Meta:
        app_label = "blog"
        db_table = "posts"


Link = Post.tags.through


def setUpModule():
    with connection.schema_editor() as editor:
        editor.create_model(Tag)
        editor.create_model(Post)
    Tag.objects.bulk_create(Tag(id=tag, name=blog.tag_name(tag)) for tag in blog.TAGS)
    Post.objects.bulk_create(
        Post(id=post, title=f"post {post}", score=blog.score_of(post)) for post in blog.POSTS
    )
    Link.objects.bulk_create(
        Link(post_id=post, tag_id=tag) for post in blog.POSTS for tag in blog.tags_of(post)
    )
    blog.prepare(connection.connection)


def tagged(one, other):
    return Post.objects.filter(tags=one).filter(tags=other)


class Querysets(unittest.TestCase):
    def assert_from_index(self, actual, expected):
        self.assertEqual(actual, expected)
        self.assertEqual(blog.answered_by(connection.connection), {"by_ids"})

    def test_page(self):
        page = [(post.id, post.title) for post in tagged(7, 11).order_by("-id")[20:40]]
        self.assert_from_index(
            page, [(post, f"post {post}") for post in blog.posts_with(7, 11)[::-1][20:40]]
        )

    def test_page_by_names(self):
        posts = Post.objects.filter(tags__name="tag 13").filter(tags__name="tag 17")
        self.assert_from_index(
            list(posts.order_by("id").values_list("id", flat=True)[:50]),
            blog.posts_with(13, 17)[:50],
        )

    def test_count(self):
        self.assert_from_index(tagged(5, 7).count(), len(blog.posts_with(5, 7)))

    def test_count_of_distinct(self):
        self.assert_from_index(tagged(5, 7).distinct().count(), len(blog.posts_with(5, 7)))

    def test_further_filter_and_aggregate(self):
        best = tagged(7, 9).filter(score__lt=50).aggregate(best=Max("score"))["best"]
        self.assert_from_index(
            best, max(score for score in map(blog.score_of, blog.posts_with(7, 9)) if score < 50)
        )

    def test_exists_subqueries(self):
        posts = Post.objects.filter(
            *(Exists(Link.objects.filter(post=OuterRef("id"), tag=tag)) for tag in (7, 13))
        )
        self.assert_from_index(sorted(post.id for post in posts), blog.posts_with(7, 13))

    def test_facets(self):
        links = Link.objects.filter(post__in=tagged(7, 11))
        facets = links.values("tag").annotate(uses=Count("post")).order_by("-uses", "tag")
        self.assert_from_index(
            list(facets.values_list("tag__name", "uses")[:8]),
            blog.commonest_tags(blog.posts_with(7, 11), 8),
        )

    def test_sees_its_own_writes(self):
        with transaction.atomic():
            Post.objects.get(id=7).tags.add(11)
            Post.objects.get(id=77).tags.remove(11)
            ids = list(tagged(7, 11).order_by("id").values_list("id", flat=True))
            self.assert_from_index(ids, [7] + blog.posts_with(7, 11)[1:])
            transaction.set_rollback(True)

    def test_rows_that_are_locked_come_from_their_tables(self):
        with transaction.atomic():
            ids = sorted(post.id for post in tagged(7, 11).select_for_update())
            self.assertEqual(ids, blog.posts_with(7, 11))
            self.assertEqual(blog.answered_by(connection.connection), set())


if __name__ == "__main__":
    unittest.main()
