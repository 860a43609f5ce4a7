// The decoders. See src/closepair/engine/decoders.py for what each call does.
#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include <algorithm>

#include "bindings/arrays.h"
#include "codes/reed_solomon.h"
#include "codes/rounds.h"
#include "codes/tables.h"

namespace closepair {
namespace {

using namespace codes;
using namespace nb::literals;

using WordArray = Array<const uint64_t, 2>;

template <class Values>
bool all_below(const Values& values, uint64_t limit) {
  return std::all_of(values.data(), values.data() + values.size(),
                     [limit](uint64_t value) { return value < limit; });
}

WordTable table_of(const WordArray& words, const Decoder& decoder) {
  require(words.shape(1) == decoder.width(), "the words do not fit the code");
  return {words.data(), words.shape(0), words.shape(1)};
}

WordTable shifts_of(const WordArray& shifts, const PlainIndex& index) {
  return table_of(shifts, index.decoder());
}

std::span<const uint64_t> shifts_of(const WordArray& shifts, const SyndromeIndex&) {
  require(shifts.shape(1) == 1, "one syndrome a shift");
  return {shifts.data(), shifts.size()};
}

Windows windows_of(const Array<uint64_t>& values, const Array<uint32_t>& rows, size_t needed) {
  require(values.size() >= needed && rows.size() >= needed, "one window for each row and shift");
  return {values.data(), rows.data()};
}

template <class Rule>
void for_pairs(const Decoder& decoder, const WordArray& a, const WordArray& b,
               const Array<uint32_t>& answers, Rule rule) {
  const WordTable left = table_of(a, decoder), right = table_of(b, decoder);
  require(left.count == answers.size() && right.count == answers.size(), "one answer a pair");
  for (size_t k = 0; k < answers.size(); ++k)
    answers(k) = static_cast<uint32_t>(rule(left[k], right[k]));
}

void bind_reed_solomon(nb::module_& module) {
  nb::class_<Field>(module, "Field")
      .def(nb::init<uint32_t, uint32_t>())
      .def("power", &Field::power);

  nb::class_<ReedSolomon>(module, "ReedSolomon")
      .def_static("evaluations", &ReedSolomon::evaluations, WithoutGil())
      .def(
          "encode",
          [](const ReedSolomon& code, const Array<const Symbol, 2>& messages,
             const Array<Symbol, 2>& words) {
            require(all_below(messages, code.order()), "no such symbol");
            require(words.shape(0) == messages.shape(0) && words.shape(1) == code.length(),
                    "one word a message");
            const size_t dimension = messages.shape(1);
            for (size_t row = 0; row < words.shape(0); ++row) {
              code.evaluate({messages.data() + row * dimension, dimension}, &words(row, 0));
            }
          },
          "messages"_a, "words"_a.noconvert(), WithoutGil())
      .def(
          "correct",
          [](const ReedSolomon& code, const Array<Symbol, 2>& words,
             const Array<const bool, 2>& erasures, const Array<bool>& decoded) {
            require(all_below(words, code.order()), "no such symbol");
            require(words.shape(1) == code.length() && erasures.size() == words.size() &&
                        erasures.shape(0) == decoded.size() && words.shape(0) == decoded.size(),
                    "the words do not fit the code");
            std::vector<size_t> erased;
            for (size_t row = 0; row < decoded.size(); ++row) {
              erased.clear();
              for (size_t i = 0; i < code.length(); ++i) {
                if (erasures(row, i)) erased.push_back(i);
              }
              decoded(row) = code.correct(&words(row, 0), erased);
            }
          },
          "words"_a.noconvert(), "erasures"_a, "decoded"_a.noconvert(), WithoutGil());
}

void bind_decoders(nb::module_& module) {
  nb::class_<Decoder>(module, "Decoder")
      .def(
          "correct",
          [](const Decoder& decoder, const Array<uint64_t, 2>& words, const Array<bool>& decoded) {
            require(words.shape(0) == decoded.size() && words.shape(1) == decoder.width(),
                    "the words do not fit the code");
            for (size_t row = 0; row < decoded.size(); ++row) {
              decoded(row) = decoder.correct(&words(row, 0));
            }
          },
          "words"_a.noconvert(), "decoded"_a.noconvert(), WithoutGil());

  nb::class_<TableDecoder, Decoder>(module, "TableDecoder")
      .def("__init__", [](TableDecoder* self, size_t length, size_t radius,
                          const Array<const uint32_t>& codewords) {
        new (self) TableDecoder(length, radius, span_of(codewords));
      });

  nb::class_<SyndromeDecoder, Decoder>(module, "SyndromeDecoder")
      .def("__init__", [](SyndromeDecoder* self, const Array<const uint32_t>& columns,
                          size_t redundancy, size_t radius) {
        require(redundancy < 32 && all_below(columns, uint64_t{1} << redundancy), "bad columns");
        new (self) SyndromeDecoder(span_of(columns), redundancy, radius);
      });

  nb::class_<BchDecoder, Decoder>(module, "BchDecoder").def(nb::init<Field, size_t, size_t>());

  nb::class_<ConcatenatedDecoder, Decoder>(module, "ConcatenatedDecoder")
      .def("__init__",
           [](ConcatenatedDecoder* self, size_t length, size_t radius, const ReedSolomon& outer,
              size_t block_bits, size_t block_radius, const Array<const uint32_t>& spellings) {
             require(spellings.size() == outer.order() && outer.length() * block_bits <= length,
                     "the inner code does not fit the outer one");
             new (self) ConcatenatedDecoder(length, radius, outer, block_bits, block_radius,
                                            span_of(spellings));
           });
}

template <class Index>
nb::class_<Index> bind_index(nb::module_& module, const char* name) {
  return nb::class_<Index>(module, name)
      .def(
          "decode",
          [](const Index& index, const WordArray& shifts, const Array<uint64_t>& values,
             const Array<uint32_t>& rows) {
            Windows out = windows_of(values, rows, index.size() * shifts.shape(0));
            index.decode_rows(shifts_of(shifts, index), out);
            return out.count;
          },
          "shifts"_a, "windows"_a.noconvert(), "rows"_a.noconvert(), WithoutGil())
      .def(
          "first_meetings",
          [](const Index& index, const WordArray& a, const WordArray& b, const WordArray& words,
             const Array<uint32_t>& first) {
            const auto shifts = shifts_of(words, index);
            for_pairs(index.decoder(), a, b, first,
                      [&](auto x, auto y) { return first_meeting(index.decoder(), x, y, shifts); });
          },
          "a"_a, "b"_a, "shifts"_a, "first"_a.noconvert(), WithoutGil());
}

void bind_indexes(nb::module_& module) {
  bind_index<PlainIndex>(module, "PlainIndex")
      .def(
          "__init__",
          [](PlainIndex* self, const Decoder& decoder, const WordArray& rows) {
            new (self) PlainIndex(decoder, table_of(rows, decoder));
          },
          "decoder"_a, "rows"_a.noconvert(), nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>());

  bind_index<SyndromeIndex>(module, "SyndromeIndex")
      .def(
          "__init__",
          [](SyndromeIndex* self, const SyndromeDecoder& decoder, const WordArray& rows,
             const Array<uint64_t>& values, const Array<uint32_t>& numbers) {
            const nb::gil_scoped_release released;
            new (self) SyndromeIndex(decoder, table_of(rows, decoder),
                                     windows_of(values, numbers, rows.shape(0)));
          },
          "decoder"_a, "rows"_a, "windows"_a.noconvert(), "numbers"_a.noconvert(),
          nb::keep_alive<1, 2>(), nb::keep_alive<1, 4>(), nb::keep_alive<1, 5>());

  module.def(
      "middle_shifts",
      [](const SyndromeDecoder& decoder, const WordArray& a, const WordArray& b,
         const Array<uint32_t>& shifts) {
        for_pairs(decoder, a, b, shifts,
                  [&](auto x, auto y) { return middle_shift(decoder, x, y); });
      },
      "decoder"_a, "a"_a, "b"_a, "shifts"_a.noconvert(), WithoutGil());
}

}  // namespace

void bind_codes(nb::module_& parent) {
  nb::module_ module = parent.def_submodule("codes");
  module.def(
      "relax",
      [](const Array<uint8_t>& weights, size_t step, unsigned cost) {
        require(std::has_single_bit(weights.size()) && step < weights.size(), "no such step");
        relax(span_of(weights), step, cost);
      },
      "weights"_a.noconvert(), "step"_a, "cost"_a, WithoutGil());
  bind_reed_solomon(module);
  bind_decoders(module);
  bind_indexes(module);
}

}  // namespace closepair
