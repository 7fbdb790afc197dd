#include "band/executor.h"

#include "dsp/backlog.h"
#include "dsp/interruption.h"
#include "dsp/simd.h"
#include "dsp/thread_pool.h"

#include <list>
#include <numeric>
#include <utility>

namespace gr::lorafhss::band
{
namespace
{

// How far a live lane may fall behind before it sheds retries, and before it is given silence instead.
constexpr double hurry_after = 0.2, drop_after = 2;
constexpr int steps_of_patience = 2; // a report waits for those of lanes that are no further behind
// A lane that is behind can find hundreds of packets at once. They leave over a second or so, or every other
// lane's would queue behind them downstream.
constexpr size_t stale_in_a_step = 4, steps_to_drain = 50;

void append(std::vector<Report> more, std::vector<Report>& reports)
{
    std::move(more.begin(), more.end(), std::back_inserter(reports));
}

class LockstepExecutor : public Executor
{
public:
    LockstepExecutor(std::vector<Lane>& lanes, int threads)
        : d_lanes(lanes), d_order(lanes.size()), d_pool(threads)
    {
        std::iota(d_order.rbegin(), d_order.rend(), 0); // LR-FHSS comes last and takes longest
    }

    std::vector<Report> step(Inputs& inputs, Diagnostics diagnostics) override
    {
        return in_each_lane([&](int index) {
            d_lanes[index].receiver().set_diagnostics(diagnostics);
            d_lanes[index].step(inputs[index]);
            for (Samples& row : inputs[index])
                row.clear();
        });
    }

    std::vector<Report> finish() override
    {
        return in_each_lane([this](int index) { d_lanes[index].finish(); });
    }

private:
    std::vector<Report> in_each_lane(const std::function<void(int)>& work)
    {
        d_pool.map(d_order, 2, [&](int index) {
            const dsp::FlushDenormals guard;
            work(index);
            return 0;
        });
        std::vector<Report> reports;
        for (Lane& lane : d_lanes) {
            lane.share(d_lanes);
            append(lane.take_reports(), reports);
        }
        return reports;
    }

    std::vector<Lane>& d_lanes;
    std::vector<int> d_order;
    dsp::ThreadPool d_pool;
};

class LiveExecutor : public Executor
{
public:
    LiveExecutor(std::vector<Lane>& lanes, double step_seconds) : d_lanes(lanes), d_step_seconds(step_seconds)
    {
        for (Lane& lane : lanes)
            d_hands.emplace_back(lane, [this](const dsp::Backlog::Job& job) { guarded(job); });
    }

    ~LiveExecutor() override { d_dismissed = true; }

    std::vector<Report> step(Inputs& inputs, Diagnostics diagnostics) override
    {
        std::vector<Report> reports = collect(d_steps - std::lround(hurry_after / d_step_seconds),
                                              slowest(d_steps - steps_of_patience));
        auto input = inputs.begin();
        for (Hand& hand : d_hands) {
            std::vector<Samples> rows = std::exchange(*input, std::vector<Samples>(input->size()));
            ++input;
            // Once dropping, it drops until it has caught up: one long gap loses fewer packets than many
            // short.
            hand.dropping = behind(hand) > (hand.dropping ? hurry_after : drop_after);
            d_dropped += hand.dropping;
            const size_t size = rows[0].size();
            if (hand.dropping)
                rows.assign(rows.size(), {});
            post(hand, [this, &hand, rows = std::move(rows), size, diagnostics]() mutable {
                for (Samples& row : rows)
                    row.resize(size);
                hand.lane.receiver().set_diagnostics(diagnostics);
                hand.lane.receiver().set_hurried(behind(hand) > hurry_after);
                hand.lane.step(rows);
            });
        }
        d_steps++;
        return reports;
    }

    std::vector<Report> finish() override
    {
        for (Hand& hand : d_hands)
            post(hand, [&hand] { hand.lane.finish(); });
        d_steps++;
        while (slowest(0) < d_steps && !d_dismissed) {
            dsp::Interruption::point();
            std::this_thread::sleep_for(std::chrono::milliseconds(2));
        }
        return collect(0, d_steps);
    }

    uint64_t shed() const override
    {
        return std::accumulate(d_hands.begin(), d_hands.end(), d_dropped,
                               [](uint64_t sum, const Hand& hand) { return sum + hand.shed; });
    }

private:
    struct Hand {
        Hand(Lane& own, std::function<void(const dsp::Backlog::Job&)> run)
            : lane(own), backlog(std::move(run))
        {
        }

        Lane& lane;
        bool dropping = false;
        std::atomic<int64_t> steps{0}; // done
        std::atomic<uint64_t> shed{0};
        dsp::Backlog backlog; // which counts steps for samples
    };
    struct Dismissed {
    };

    double behind(const Hand& hand) const { return hand.backlog.samples() * d_step_seconds; }

    /// The steps that all have done, of the lanes that have done `least`.
    int64_t slowest(int64_t least) const
    {
        int64_t steps = d_steps;
        for (const Hand& hand : d_hands)
            if (const int64_t done = hand.steps; done >= least)
                steps = std::min(steps, done);
        return steps;
    }

    void post(Hand& hand, std::function<void()> work)
    {
        hand.backlog.add(1, [this, &hand, work = std::move(work)] {
            work();
            hand.lane.share(d_lanes);
            hand.shed = hand.lane.receiver().shed();
            const std::lock_guard lock(d_mutex);
            for (Report& report : hand.lane.take_reports())
                d_found.emplace(hand.steps, std::move(report));
            hand.steps++;
        });
    }

    /// The reports of these steps, and a few from before them.
    std::vector<Report> collect(int64_t first_step, int64_t end_step)
    {
        const std::lock_guard lock(d_mutex);
        if (d_failure)
            std::rethrow_exception(d_failure);
        std::vector<Report> reports;
        const auto fresh = d_found.lower_bound(first_step);
        const auto take = [&](auto found) {
            reports.push_back(std::move(found->second));
            return d_found.erase(found);
        };
        const size_t most_stale = stale_in_a_step + d_found.size() / steps_to_drain;
        while (d_found.begin() != fresh && reports.size() < most_stale)
            take(d_found.begin());
        for (auto found = fresh; found != d_found.end() && found->first < end_step;)
            found = take(found);
        return reports;
    }

    void guarded(const dsp::Backlog::Job& job)
    {
        const dsp::FlushDenormals guard;
        const dsp::Interruption interruption([this] {
            if (d_dismissed)
                throw Dismissed();
        });
        try {
            dsp::Interruption::point();
            job();
        } catch (const Dismissed&) {
        } catch (...) {
            const std::lock_guard lock(d_mutex);
            d_failure = std::current_exception();
            d_dismissed = true;
        }
    }

    std::vector<Lane>& d_lanes;
    double d_step_seconds;
    int64_t d_steps = 0;
    uint64_t d_dropped = 0;
    std::mutex d_mutex;
    std::multimap<int64_t, Report> d_found; // by step
    std::exception_ptr d_failure;
    std::atomic<bool> d_dismissed{false};
    std::list<Hand> d_hands; // last, so that its threads end first
};

} // namespace

std::unique_ptr<Executor> make_lockstep_executor(std::vector<Lane>& lanes, int threads)
{
    return std::make_unique<LockstepExecutor>(lanes, threads);
}

std::unique_ptr<Executor> make_live_executor(std::vector<Lane>& lanes, double step_seconds)
{
    return std::make_unique<LiveExecutor>(lanes, step_seconds);
}

} // namespace gr::lorafhss::band
