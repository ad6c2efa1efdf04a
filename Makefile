# The extension, by PGXS. CMakeLists.txt builds the same core for tests without a server.
EXTENSION = cqap
MODULE_big = cqap
DATA = $(wildcard sql/cqap--*.sql)

CORE = base query planner store join delta panda answer preprocess
CORE_OBJS = $(patsubst %.cpp,%.o,$(sort $(wildcard $(CORE:%=src/%/*.cpp))))
SERVER_OBJS = $(patsubst %.cpp,%.o,$(sort $(wildcard src/pg/*.cpp src/pg/*/*.cpp src/pg/*/*/*.cpp)))
OBJS = $(CORE_OBJS) $(SERVER_OBJS)
SOLVER_OBJS = $(patsubst %.cpp,%.o,$(sort $(wildcard src/solver/*.cpp)))
DEPENDENCIES = $(OBJS:.o=.d) $(SOLVER_OBJS:.o=.d)
PRECOMPILED = src/base/precompiled.h

EXPORTS = -Wl,--version-script=cqap.map
# An optimized build uses only Highway's headers, and its library takes 10 ms to load.
SHLIB_LINK = $(EXPORTS) -Wl,--as-needed -lhwy
EXTRA_CLEAN = cqap_solver$(DLSUFFIX) $(SOLVER_OBJS) $(DEPENDENCIES) $(PRECOMPILED).gch \
	server.stamp cqap-*.tar.gz

REGRESS = $(sort $(basename $(notdir $(filter-out $(DATA),$(wildcard sql/*.sql)))))
ISOLATION = $(sort $(basename $(notdir $(wildcard test/isolation/specs/*.spec))))
ISOLATION_OPTS = --inputdir=test/isolation

# The bitcode step ignores our C++ flags.
override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

# PGXS names the compiler that built the server, which this machine may not have.
ifeq ($(shell command -v $(firstword $(CXX))),)
CXX = g++
endif
# What PGXS links with.
override COMPILER = $(CXX) -pthread

# COPT is PostgreSQL's name for the user's own flags, such as -Werror, or -UNDEBUG to turn on our
# assertions. Vectorizing straight-line code makes it load two fields at once just after they were
# stored apart, and those stalls cost a tenth of a quick request.
override CXXFLAGS = -std=c++20 -O2 -g1 -DNDEBUG -fPIC -pthread -fno-strict-aliasing -fwrapv \
	-fstack-protector-strong -fno-semantic-interposition -fvisibility-inlines-hidden \
	-fno-tree-slp-vectorize -Wall -Wextra -Wshadow $(COPT)
$(OBJS) $(SOLVER_OBJS): private override CXXFLAGS += -MMD -MP -include $(PRECOMPILED)

# Only src/pg sees the server's headers, so the other objects serve every version.
SERVER_CPPFLAGS := $(patsubst -I/%,-isystem /%,$(filter-out -O% -DNDEBUG,$(CPPFLAGS)))
override CPPFLAGS := -Isrc $(sort $(filter -D_FORTIFY_SOURCE%,$(CPPFLAGS)))
$(SERVER_OBJS): private override CPPFLAGS = -Isrc $(SERVER_CPPFLAGS) -idirafter src/pg/compat/fallback

$(OBJS) $(SOLVER_OBJS): $(PRECOMPILED).gch
$(PRECOMPILED).gch: $(PRECOMPILED)
	$(CXX) $(CXXFLAGS) $(CPPFLAGS) -x c++-header -c -o $@ $<

# PGXS tracks no headers, and does not notice when PG_CONFIG names another server.
-include $(DEPENDENCIES)
$(shlib): cqap.map
$(SERVER_OBJS) cqap_solver$(DLSUFFIX): server.stamp
server.stamp: always
	@echo '$(VERSION) $(includedir_server)' | cmp -s - $@ || echo '$(VERSION) $(includedir_server)' >$@

# Clp is a module of its own, so that a backend that only answers never loads it.
CLP_CPPFLAGS = $(patsubst -I%,-isystem %,$(shell pkg-config --cflags clp))
$(SOLVER_OBJS): private override CPPFLAGS += $(CLP_CPPFLAGS)
cqap_solver$(DLSUFFIX): $(SOLVER_OBJS) cqap.map
	$(COMPILER) -shared $(LDFLAGS) $(EXPORTS) -o $@ $(SOLVER_OBJS) $(shell pkg-config --libs clp)

all: cqap_solver$(DLSUFFIX)
install: install-solver
uninstall: uninstall-solver

.PHONY: always core install-solver uninstall-solver dist
# What the unit tests link: every object that needs no server.
core: $(CORE_OBJS) $(SOLVER_OBJS)

install-solver: cqap_solver$(DLSUFFIX) installdirs
	$(INSTALL_SHLIB) $< '$(DESTDIR)$(pkglibdir)/$<'
uninstall-solver:
	rm -f '$(DESTDIR)$(pkglibdir)/cqap_solver$(DLSUFFIX)'

# The source archive of the last commit, named for the version in META.json.
RELEASE = cqap-$(shell sed -n 's/^  "version": "\(.*\)",$$/\1/p' META.json)
dist:
	git archive --prefix=$(RELEASE)/ --output=$(RELEASE).tar.gz HEAD
