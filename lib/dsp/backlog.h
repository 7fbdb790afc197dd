#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>

namespace gr::lorafhss::dsp
{

/// Runs jobs in order on a thread of its own, and keeps count of the samples that wait.
class Backlog
{
public:
    using Job = std::function<void()>;

    /// `run` is given each job, and must let no exception out.
    explicit Backlog(std::function<void(const Job&)> run) : d_thread([this, run] { serve(run); }) {}

    /// Finishes every job first.
    ~Backlog()
    {
        add(0, nullptr);
        d_thread.join();
    }

    void add(size_t samples, Job job)
    {
        const std::lock_guard lock(d_mutex);
        d_jobs.emplace_back(samples, std::move(job));
        d_samples += samples;
        d_wake.notify_one();
    }

    size_t samples() const
    {
        const std::lock_guard lock(d_mutex);
        return d_samples;
    }

private:
    void serve(const std::function<void(const Job&)>& run)
    {
        while (true) {
            std::unique_lock lock(d_mutex);
            d_wake.wait(lock, [this] { return !d_jobs.empty(); });
            const auto [samples, job] = std::move(d_jobs.front());
            d_jobs.pop_front();
            d_samples -= samples;
            lock.unlock();
            if (!job)
                return;
            run(job);
        }
    }

    mutable std::mutex d_mutex;
    std::condition_variable d_wake;
    std::deque<std::pair<size_t, Job>> d_jobs;
    size_t d_samples = 0;
    std::thread d_thread;
};

} // namespace gr::lorafhss::dsp
