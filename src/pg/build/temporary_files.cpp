#include "pg/build/temporary_files.h"

#include "pg/fence.h"

extern "C" {
#include <commands/tablespace.h>
#include <storage/fd.h>
#include <utils/wait_event.h>
}

namespace cqap::pg {

TemporaryFiles::File ServerFiles::create() {
  const File file = call([] {
    PrepareTempTablespaces();
    return OpenTemporaryFile(false);
  });
  files_[file] = {};
  return file;
}

void ServerFiles::append(File file, std::span<const std::byte> bytes) {
  if (sweep_due_) sweep();
  std::int64_t& end = files_.at(file).bytes;
  while (!bytes.empty()) {
    const int written = call([&] {
      // Before 16, FileWrite takes a pointer that is not const.
      auto* data = const_cast<char*>(reinterpret_cast<const char*>(bytes.data()));
      const auto result = static_cast<int>(
          FileWrite(file, data, static_cast<int>(bytes.size()), end, WAIT_EVENT_BUFFILE_WRITE));
      if (result <= 0) {
        ereport(ERROR, (errcode_for_file_access(),
                        errmsg("could not write to file \"%s\": %m", FilePathName(file))));
      }
      return result;
    });
    end += written;
    bytes = bytes.subspan(written);
  }
}

int ServerFiles::descriptor(File file) {
  return call([&] {
    // PostgreSQL may have closed the descriptor to make room for others. This opens it again.
    if (FileSize(file) < 0) {
      ereport(ERROR, (errcode_for_file_access(),
                      errmsg("could not open file \"%s\": %m", FilePathName(file))));
    }
    return FileGetRawDesc(file);
  });
}

void ServerFiles::abandon(File file) noexcept {
  const auto found = files_.find(file);
  if (found != files_.end()) found->second.abandoned = true;
  sweep_due_ = true;
}

void ServerFiles::sweep() {
  sweep_due_ = false;
  std::erase_if(files_, [](const auto& entry) {
    if (entry.second.abandoned) call([&] { FileClose(entry.first); });
    return entry.second.abandoned;
  });
}

}  // namespace cqap::pg
