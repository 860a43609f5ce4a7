// The finite field with prime^degree elements.
//
// An element is a polynomial in x, stored as the integer whose digits in base `prime` are its
// coefficients. The modulus is the first polynomial for which x generates the non-zero elements:
// in GF(8) that is x^3 + x + 1, and the powers of x are 1, 2, 4, 3, 6, 7, 5.
#pragma once

#include <cstdint>
#include <vector>

namespace closepair::codes {

using Symbol = uint32_t;

class Field {
 public:
  Field(uint32_t prime, uint32_t degree) : prime_(prime) {
    while (degree--) order_ *= prime;
    Symbol tail = 1;
    while (!generate(tail)) ++tail;
    logs_.resize(order_);
    for (uint32_t log = 0; log + 1 < order_; ++log) logs_[powers_[log]] = log;
    // A second period saves reducing the sum of two logarithms.
    for (uint32_t log = 0; log + 1 < order_; ++log) powers_.push_back(powers_[log]);
  }

  uint32_t order() const { return order_; }
  Symbol power(uint64_t exponent) const { return powers_[exponent % (order_ - 1)]; }

  Symbol add(Symbol a, Symbol b) const { return prime_ == 2 ? a ^ b : add_times(a, b, 1); }
  Symbol sub(Symbol a, Symbol b) const { return prime_ == 2 ? a ^ b : add_times(a, b, prime_ - 1); }
  Symbol mul(Symbol a, Symbol b) const { return a && b ? powers_[logs_[a] + logs_[b]] : 0; }
  Symbol div(Symbol a, Symbol b) const { return a ? powers_[logs_[a] + order_ - 1 - logs_[b]] : 0; }

 private:
  // Returns a + times * b, digit by digit.
  Symbol add_times(Symbol a, Symbol b, uint32_t times) const {
    Symbol sum = 0;
    for (uint32_t place = 1; place < order_; place *= prime_, a /= prime_, b /= prime_) {
      sum += (a % prime_ + times * (b % prime_)) % prime_ * place;
    }
    return sum;
  }

  // Lists the powers of x when x^degree = tail. Returns whether they are all the non-zero elements.
  bool generate(Symbol tail) {
    if (tail % prime_ == 0) return false;
    powers_.clear();
    const uint32_t top = order_ / prime_;
    Symbol element = 1;
    do {
      powers_.push_back(element);
      element = add_times(element % top * prime_, tail, element / top);
    } while (element != 1);
    return powers_.size() + 1 == order_;
  }

  uint32_t prime_, order_ = 1;
  std::vector<Symbol> powers_, logs_;
};

}  // namespace closepair::codes
