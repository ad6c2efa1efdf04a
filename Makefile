# The extension, by PGXS. CMakeLists.txt builds the same core for tests without a server.
EXTENSION = cqap
MODULE_big = cqap
DATA = $(wildcard sql/cqap--*.sql)

CORE = base query planner store join delta panda answer preprocess
PG_SOURCES = $(wildcard src/pg/*.cpp src/pg/*/*.cpp src/pg/*/*/*.cpp)
OBJS = $(patsubst %.cpp,%.o,$(sort $(wildcard $(CORE:%=src/%/*.cpp)) $(PG_SOURCES)))
SOLVER_OBJS = $(patsubst %.cpp,%.o,$(sort $(wildcard src/solver/*.cpp)))
DEPENDENCIES = $(OBJS:.o=.d) $(SOLVER_OBJS:.o=.d)

PG_CPPFLAGS = -Isrc
EXPORTS = -Wl,--version-script=cqap.map
# An optimized build uses only Highway's headers, and its library takes 10 ms to load.
SHLIB_LINK = $(EXPORTS) -Wl,--as-needed -lhwy -lstdc++ -lm
EXTRA_CLEAN = cqap_solver$(DLSUFFIX) $(SOLVER_OBJS) $(DEPENDENCIES) cqap-*.tar.gz

REGRESS = $(sort $(basename $(notdir $(filter-out $(DATA),$(wildcard sql/*.sql)))))
ISOLATION = $(sort $(basename $(notdir $(wildcard test/isolation/specs/*.spec))))
ISOLATION_OPTS = --inputdir=test/isolation

# The bitcode step ignores our C++ flags.
override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

# COPT is PostgreSQL's name for the user's own flags, such as -Werror.
override CXXFLAGS = -std=c++20 -O2 -g1 -fPIC -fno-strict-aliasing -fwrapv -fstack-protector-strong \
	-fno-semantic-interposition -fvisibility-inlines-hidden -Wall -Wextra -Wshadow -MMD -MP \
	$(COPT)
override CPPFLAGS := $(patsubst -I/%,-isystem /%,$(CPPFLAGS))

# PGXS tracks no headers.
-include $(DEPENDENCIES)
$(shlib): cqap.map

# Clp is a module of its own, so that a backend that only answers never loads it.
$(SOLVER_OBJS): override CPPFLAGS += $(patsubst -I%,-isystem %,$(shell pkg-config --cflags clp))
cqap_solver$(DLSUFFIX): $(SOLVER_OBJS) cqap.map
	$(CXX) -shared $(LDFLAGS) $(EXPORTS) -o $@ $(SOLVER_OBJS) $(shell pkg-config --libs clp)

all: cqap_solver$(DLSUFFIX)
install: install-solver
uninstall: uninstall-solver

.PHONY: core install-solver uninstall-solver dist
# What the unit tests link: every object that needs no server.
core: $(filter-out src/pg/%,$(OBJS)) $(SOLVER_OBJS)

install-solver: cqap_solver$(DLSUFFIX) installdirs
	$(INSTALL_SHLIB) $< '$(DESTDIR)$(pkglibdir)/$<'
uninstall-solver:
	rm -f '$(DESTDIR)$(pkglibdir)/cqap_solver$(DLSUFFIX)'

# The source archive of the last commit, named for the version in META.json.
RELEASE = cqap-$(shell sed -n 's/^  "version": "\(.*\)",$$/\1/p' META.json)
dist:
	git archive --prefix=$(RELEASE)/ --output=$(RELEASE).tar.gz HEAD
