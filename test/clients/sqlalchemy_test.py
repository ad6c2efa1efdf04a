"""SQLAlchemy's queries use a cqap index, with no word of cqap in the application."""
import unittest
from typing import Any

from sqlalchemy import (
    Column,
    ForeignKey,
    Index,
    Integer,
    String,
    Table,
    create_engine,
    func,
    intersect,
    select,
)
from sqlalchemy.orm import Session, aliased, declarative_base, joinedload, relationship
from sqlalchemy.pool import StaticPool

import blog

Base: Any = declarative_base()
links = Table(
    "post_tags",
    Base.metadata,
    Column("post_id", ForeignKey("posts.id"), primary_key=True),
    Column("tag_id", ForeignKey("tags.id"), primary_key=True),
    Index("by_tag", "tag_id", "post_id"),
)


class Tag(Base):
    __tablename__ = "tags"
    id = Column(Integer, primary_key=True)
    name = Column(String(40), nullable=False, unique=True)


class Post(Base):
    __tablename__ = "posts"
    id = Column(Integer, primary_key=True)
    title = Column(String(200), nullable=False)
    score = Column(Integer, nullable=False)
    tags = relationship(Tag, secondary=links)


engine = create_engine("postgresql://", poolclass=StaticPool, future=True)


def driver_connection(connection):
    return connection.connection.dbapi_connection


def setUpModule():
    Base.metadata.create_all(engine)
    with engine.begin() as connection:
        connection.execute(
            Tag.__table__.insert(), [{"id": tag, "name": blog.tag_name(tag)} for tag in blog.TAGS]
        )
        connection.execute(
            Post.__table__.insert(),
            [
                {"id": post, "title": f"post {post}", "score": blog.score_of(post)}
                for post in blog.POSTS
            ],
        )
        connection.execute(
            links.insert(),
            [{"post_id": post, "tag_id": tag} for post in blog.POSTS for tag in blog.tags_of(post)],
        )
    with engine.begin() as connection:
        blog.prepare(driver_connection(connection))


class Queries(unittest.TestCase):
    def setUp(self):
        self.session = Session(engine)
        self.addCleanup(self.session.close)

    def assert_from_index(self, actual, expected):
        self.assertEqual(actual, expected)
        self.assertEqual(blog.answered_by(driver_connection(self.session.connection())), {"by_ids"})

    def joined(self, *tags):
        query = self.session.query(Post)
        for tag in tags:
            link = links.alias()
            query = query.join(link, link.c.post_id == Post.id).filter(link.c.tag_id == tag)
        return query

    def test_page(self):
        page = self.joined(7, 11).order_by(Post.id.desc()).limit(20).offset(20)
        self.assert_from_index([post.id for post in page], blog.posts_with(7, 11)[::-1][20:40])

    def test_count(self):
        self.assert_from_index(self.joined(5, 7).count(), len(blog.posts_with(5, 7)))

    def test_relationship_any(self):
        posts = self.session.query(Post.id).filter(
            *(Post.tags.any(name=name) for name in ("tag 7", "tag 13"))
        )
        self.assert_from_index(sorted(post.id for post in posts), blog.posts_with(7, 13))

    def test_relationship_joins(self):
        one, other = aliased(Tag), aliased(Tag)
        best = (
            select(func.max(Post.score))
            .join(Post.tags.of_type(one))
            .join(Post.tags.of_type(other))
            .where(one.name == "tag 7", other.name == "tag 10")
        )
        self.assert_from_index(
            self.session.scalar(best), max(map(blog.score_of, blog.posts_with(7, 10)))
        )

    def test_eager_loading_around_a_page(self):
        page = self.joined(13, 17).options(joinedload(Post.tags)).order_by(Post.id).limit(10)
        self.assert_from_index(
            [(post.id, sorted(tag.id for tag in post.tags)) for post in page],
            [(post, blog.tags_of(post)) for post in blog.posts_with(13, 17)[:10]],
        )

    def test_intersect(self):
        both = intersect(*(select(links.c.post_id).where(links.c.tag_id == tag) for tag in (3, 7)))
        self.assert_from_index(sorted(self.session.scalars(both)), blog.posts_with(3, 7))

    def test_sees_its_own_writes(self):
        post = self.session.get(Post, 7)
        post.tags.append(self.session.get(Tag, 11))
        self.assert_from_index(
            sorted(each.id for each in self.joined(7, 11)), [7] + blog.posts_with(7, 11)
        )


if __name__ == "__main__":
    unittest.main()
