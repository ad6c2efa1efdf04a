#include "delta/layer_bytes.h"

#include <algorithm>
#include <cstring>

#include "base/interrupts.h"
#include "delta/layer_format.h"
#include "store/hash.h"

namespace cqap {
namespace {

// Copying and checking this much takes about as long as the host takes to find it.
constexpr std::size_t kPieceBytes = 4096;
constexpr std::size_t kPieceContents = kPieceBytes - sizeof(Word);
// A long read is cut into fetches of 256 kB, so that it needs no second copy of a whole layer.
constexpr std::size_t kMostPiecesPerFetch = 64;

std::size_t pieces_in(std::size_t stored_bytes) {
  return (stored_bytes + kPieceBytes - 1) / kPieceBytes;
}

std::size_t contents_in(std::size_t stored_bytes) {
  expect_in_layer(stored_bytes > 0 && (stored_bytes - 1) % kPieceBytes >= sizeof(Word));
  return stored_bytes - pieces_in(stored_bytes) * sizeof(Word);
}

Word checksum_of(std::size_t piece, std::string_view contents) {
  return hash_bytes(contents) + static_cast<Word>(piece);
}

}  // namespace

std::string seal_pieces(std::string_view contents) {
  std::string sealed;
  sealed.reserve((contents.size() / kPieceContents + 1) * kPieceBytes);
  for (std::size_t piece = 0; piece * kPieceContents < contents.size(); ++piece) {
    const std::string_view part = contents.substr(piece * kPieceContents, kPieceContents);
    put_word(checksum_of(piece, part), sealed);
    sealed += part;
  }
  return sealed;
}

LayerBytes::LayerBytes(const LayerName& name, LayerSource& source)
    : name_(name),
      source_(source),
      size_(contents_in(name.bytes)),
      contents_(new char[size_]),
      fetched_(pieces_in(name.bytes)) {}

std::string_view LayerBytes::read(std::size_t offset, std::size_t length) {
  expect_in_layer(offset <= size_ && length <= size_ - offset);
  if (length == 0) return {};
  const std::size_t end = (offset + length - 1) / kPieceContents + 1;
  for (std::size_t first = offset / kPieceContents; first < end; ++first) {
    if (!fetched_[first]) fetch(first, std::min(end, first + kMostPiecesPerFetch));
  }
  return {contents_.get() + offset, length};
}

void LayerBytes::fetch(std::size_t first_piece, std::size_t end_piece) {
  check_interrupts();
  const std::size_t offset = first_piece * kPieceBytes;
  std::string sealed(std::min(end_piece * kPieceBytes, name_.bytes) - offset, '\0');
  source_.read(name_, offset, sealed);
  for (std::size_t piece = first_piece; piece < end_piece; ++piece) {
    LayerCursor cursor(
        std::string_view(sealed).substr((piece - first_piece) * kPieceBytes, kPieceBytes));
    const Word sum = cursor.word();
    const std::string_view part = cursor.rest();
    if (sum != checksum_of(piece, part))
      throw_damaged("A layer of folded changes fails its checksum.");
    std::memcpy(contents_.get() + piece * kPieceContents, part.data(), part.size());
    fetched_[piece] = true;
  }
}

}  // namespace cqap
