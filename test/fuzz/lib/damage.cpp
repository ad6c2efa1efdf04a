#include "fuzz/lib/damage.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "base/interrupts.h"
#include "fuzz/lib/specimens.h"

namespace cqap {
namespace {

constexpr std::size_t kEditBytes = 7;
constexpr std::size_t kMostEdits = 12;
constexpr std::size_t kMemory = std::size_t{16} << 20;

// Damage may make a request long, but never one that cannot be cancelled.
constexpr int kPatience = 300;
int checks_left = 0;
void cancel_when_impatient() {
  if (--checks_left < 0) throw Error(ErrorCode::kLimitExceeded, "cancelled");
}

// Small changes get past the checks, and so reach further than arbitrary words do.
Word edited(Word word, std::uint8_t how, Word operand) {
  switch (how % 5) {
    case 0:
      return word ^ 1U << operand % 32;
    case 1:
      return word + operand % 7 - 3;
    case 2:
      return operand % 34 - 2;
    case 3:
      return word ^ operand % 256;
    default:
      return operand;
  }
}

void edit(MemoryBlocks& blocks, const std::vector<Place>& places, const std::uint8_t* bytes) {
  std::uint16_t position = 0;
  Word operand = 0;
  std::memcpy(&position, bytes, sizeof position);
  std::memcpy(&operand, bytes + 3, sizeof operand);
  const Place place = places[position % places.size()];
  Block& block = blocks.of(place.area)[place.key];
  Word& word = reinterpret_cast<Word*>(&block)[place.word];
  word = edited(word, bytes[2], operand);
  repair_checksum(block);
}

// An index must stay fit for use after an error, so the next request is made all the same.
template <typename Use>
void attempt(Use&& use) {
  checks_left = kPatience;
  try {
    use();
  } catch (const Error&) {
    return;
  }
}

class Client {
 public:
  Client(const Specimen& specimen, MemoryBlocks& blocks)
      : specimen_(specimen),
        definition_(specimen.example.definition),
        speller_(specimen.example),
        index_(definition_, speller_.key_types(), blocks, specimen.index.built().root) {}

  // One input tries one use, which keeps it quick.
  void use(Part part, std::uint8_t choice) {
    constexpr std::array kStrategies{Strategy::kPanda, Strategy::kAuto, Strategy::kDirect};
    // Nothing else reads a plan.
    const Strategy strategy = part == Part::kPlans ? Strategy::kPanda : kStrategies[choice % 3];
    switch (choice / 3 % 6) {
      case 0:
        inspect();
        break;
      case 1:
        attempt([&] { ask_together(strategy == Strategy::kPanda ? 4 : 160, strategy); });
        break;
      case 2:
        change();
        [[fallthrough]];
      default:
        ask(strategy);
    }
  }

 private:
  void inspect() {
    attempt([&] { index_.describe(); });
    attempt([&] { index_.verify(); });
    for (std::uint64_t seed = 0; seed < 6; ++seed) {
      attempt([&] { index_.sample_request(seed, [](std::span<const Value>) {}); });
    }
  }

  void read(const Answer& answer) {
    const std::vector<int>& domains = definition_.cores.front().output_domains;
    for (std::size_t i = 0; i < answer.rows * domains.size(); ++i) {
      hash_bytes(index_.value(domains[i % domains.size()], answer.ids[i]).bytes);
    }
  }

  void ask(Strategy strategy) {
    AnswerOptions options{strategy};
    for (const Tuple& request : specimen_.requests) {
      std::vector<Value> arguments;
      speller_.spell(request, argument_domains(definition_), arguments);
      options.first_rows = options.first_rows == 2 ? AnswerOptions().first_rows : 2;
      attempt([&] {
        index_.answer(0, one_each(arguments), options, answer_);
        read(answer_);
      });
    }
  }

  // Only yes-or-no requests share searches, and only when there are many.
  void ask_together(int requests, Strategy strategy) {
    if (definition_.cores.front().kind != AnswerKind::kExists) requests = 4;
    std::vector<Value> arguments;
    for (int i = 0; i < requests; ++i) {
      Tuple request(definition_.arguments.size(), i / 40);
      request.back() = i % 40;
      speller_.spell(request, argument_domains(definition_), arguments);
    }
    index_.answer_batch(0, arguments, requests, {strategy},
                        [this](std::size_t, const Answer& answer) { read(answer); });
  }

  void change() {
    checks_left = kPatience;
    for (int r = 0; std::cmp_less(r, definition_.relations.size()); ++r) {
      for (int i = 0; i < 8; ++i) {
        Tuple row = specimen_.example.relations[r][i];
        if (i % 2 == 0) row.back() += i * i * i;
        std::vector<Value> values;
        speller_.spell(row, definition_.relations[r].column_domains, values);
        try {
          index_.apply(r, values, i % 2 == 0 ? 1 : -1);
        } catch (const Error&) {
          index_.forget_changes();
        }
      }
    }
  }

  const Specimen& specimen_;
  const Definition& definition_;
  Speller speller_;
  Index index_;
  Answer answer_;
};

}  // namespace

void damage_and_use(Part part, std::span<const std::uint8_t> input) {
  if (input.size() < 2) return;
  input = input.first(std::min(input.size(), 2 + kMostEdits * kEditBytes));
  Specimen& specimen = specimens()[input.front() % specimens().size()];
  MemoryBlocks blocks = specimen.index.blocks();
  for (std::size_t at = 2; at + kEditBytes <= input.size(); at += kEditBytes) {
    edit(blocks, specimen.places[static_cast<std::size_t>(part)], &input[at]);
  }
  const MemoryLimit memory(kMemory);
  set_interrupt_callback(cancel_when_impatient);
  attempt([&] { Client(specimen, blocks).use(part, input[1]); });
  set_interrupt_callback(nullptr);
}

}  // namespace cqap
