// From a covariance to sources with error bars, with or without a memory of earlier frames.
#pragma once

#include "gnuradio/coprime/likelihood/expectation.h"
#include "gnuradio/coprime/likelihood/memory.h"
#include "gnuradio/coprime/likelihood/search.h"

namespace gr::coprime {

struct Finding {
    Scene scene;  ///< the sources to report and the noise, in the units of the covariance
    std::vector<Direction> variances;  ///< of each source's direction
    bool finished = true;              ///< false if the budget ran out
};

class Estimator {
public:
    Estimator(Response& response, double snapshots, const Options& options);

    Estimator(const Estimator&) = delete;

    /// The covariance must be usable(). The result is valid until the next call.
    const Finding& estimate(const MatrixView& covariance, FrontEnd& front_end, Memory* memory);

private:
    bool follow(const MatrixView& covariance);
    bool follow_new_powers(const MatrixView& covariance);
    Fit review(FrontEnd& front_end, Memory& memory);
    void report(const Fit& fit, double scale);
    void report(const Scene& scene, const Layout& layout, const RealVector& variances);
    void choose_sources(double leak);

    Response& response_;
    double snapshots_;
    Options options_;
    Fitter fitter_;
    Search search_;
    Finding finding_;

    // The remembered scene, and what goes with it.
    std::shared_ptr<const Scene> followed_;
    Expectation expectation_, refitted_;
    double worth_ = 1;                        // in frames
    std::vector<Direction> array_variances_;  // what the array's uncertainty adds to each direction
};

}  // namespace gr::coprime
